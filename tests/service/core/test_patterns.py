from fnmatch import fnmatchcase

from hypothesis import given, settings
from hypothesis import strategies as st

from service.core.patterns import NamePatterns


@settings(max_examples=500)
@given(st.text("ab*", max_size=6), st.text("ab", max_size=6))
def test_a_star_matches_as_in_a_shell(pattern, name):
    assert NamePatterns([pattern]).match(name) == fnmatchcase(name, pattern)

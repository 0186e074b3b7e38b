-- ARGV: in MessagePack, the feed, the outbox's name and its entries. KEYS: the feed's.
local mark, unfinished = publish(unpack(cmsgpack.unpack(ARGV[1])))
release_sets()
return { mark, unfinished and 1 or 0 }

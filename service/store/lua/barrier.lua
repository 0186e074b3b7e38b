-- A write that means nothing, for WAIT to wait on.
return redis.call('SET', KEYS[1], '', 'EX', 60)

-- KEYS: the record and the tail of each stream. Returns them, whatever their format.
local records = {}
for i = 1, #KEYS, 2 do
  records[#records + 1] = read_record(KEYS[i], KEYS[i + 1])
end
return records

#!lua flags=no-writes
-- Returns {key, type, expiry, contents} for every key that matches ARGV[1], all at one instant.

local function stream(key)
  local last_id
  local info = redis.call('XINFO', 'STREAM', key)
  for i = 1, #info, 2 do
    if info[i] == 'last-generated-id' then last_id = info[i + 1] end
  end
  -- The last id given out; then each entry's id, the count of its strings, and its strings.
  local contents = {last_id}
  for _, entry in ipairs(redis.call('XRANGE', key, '-', '+')) do
    contents[#contents + 1] = entry[1]
    contents[#contents + 1] = tostring(#entry[2])
    for _, part in ipairs(entry[2]) do contents[#contents + 1] = part end
  end
  return contents
end

local read = {
  string = function(key) return {redis.call('GET', key)} end,
  hash = function(key) return redis.call('HGETALL', key) end,
  list = function(key) return redis.call('LRANGE', key, 0, -1) end,
  set = function(key) return redis.call('SMEMBERS', key) end,
  zset = function(key) return redis.call('ZRANGE', key, 0, -1, 'WITHSCORES') end,
  stream = stream,
}

local records = {}
for _, key in ipairs(redis.call('KEYS', ARGV[1])) do
  local kind = redis.call('TYPE', key).ok
  if kind ~= 'none' then
    local expiry = string.format('%.0f', redis.call('PEXPIRETIME', key))
    records[#records + 1] = {key, kind, expiry, read[kind](key)}
  end
end
return records

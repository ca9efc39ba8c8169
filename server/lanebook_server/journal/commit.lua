-- Appends to the journals of several shards, if all are still at the versions that were read.
--
-- ARGV: the writer's name; for how many ms it asks for the next turn, or 0; 1 if replicas will be
-- awaited; ids that must be unclaimed; then, for each shard: name, version, action, entry, ids
-- claimed, ids released. Ids come one to a line.
-- Returns the new revision, 0 if there was nothing to write, or {why not, particulars...}.

local writer, turn_ms, replicated = ARGV[1], tonumber(ARGV[2]), ARGV[3] == '1'
local FEED_BYTES = 64 * 1024 * 1024
local CHUNK = 2000 -- Lua's stack bounds how many arguments one command can take.

local function lines(text)
  local list, count = {}, 0
  for line in string.gmatch(text, '[^\n]+') do
    count = count + 1
    list[count] = line
  end
  return list
end

local function in_chunks(list, visit)
  for first = 1, #list, CHUNK do
    visit(first, math.min(first + CHUNK - 1, #list))
  end
end

local shards, stale, writes = {}, { 'stale' }, false
for at = 5, #ARGV, 6 do
  local shard = {
    name = ARGV[at], action = ARGV[at + 2], entry = ARGV[at + 3],
    claims = lines(ARGV[at + 4]), releases = lines(ARGV[at + 5]),
  }
  shards[#shards + 1] = shard
  writes = writes or shard.action ~= 'check'
  if (redis.call('HGET', VERSIONS, shard.name) or '0') ~= ARGV[at + 1] then
    stale[#stale + 1] = shard.name
  end
end

-- A writer that keeps losing gets the next turn, or a slow one could lose for ever. Turns are
-- only about fairness: the versions alone keep the data right.
local yielding, has_turn = false, false
for _, shard in ipairs(shards) do
  local holder = redis.call('GET', TURN .. shard.name)
  has_turn = has_turn or holder == writer
  yielding = yielding or (holder and holder ~= writer)
end
if #stale > 1 then
  if turn_ms > 0 and not yielding then
    for _, shard in ipairs(shards) do
      redis.pcall('SET', TURN .. shard.name, writer, 'PX', turn_ms)
    end
  end
  return stale
end
if yielding and writes and not has_turn then
  return { 'yield' }
end

local released, taken = {}, { 'taken' }
for _, shard in ipairs(shards) do
  for _, id in ipairs(shard.releases) do released[id] = true end
end
local function expect_unclaimed(ids)
  in_chunks(ids, function(first, last)
    for offset, home in ipairs(redis.call('HMGET', CLAIMS, unpack(ids, first, last))) do
      if home and not released[ids[first + offset - 1]] then
        taken[#taken + 1] = ids[first + offset - 1]
        taken[#taken + 1] = home
      end
    end
  end)
end
expect_unclaimed(lines(ARGV[4]))
for _, shard in ipairs(shards) do expect_unclaimed(shard.claims) end
if #taken > 1 then
  return taken
end

-- A store that is out of memory refuses a script's first write or none, and never a deletion. So
-- the commit is whole, and deleting a path remains a way to make room.
for _, shard in ipairs(shards) do
  if shard.action == 'delete' or shard.action == 'delete, publish' then
    redis.call('UNLINK', ENTRIES .. shard.name, SNAPSHOT .. shard.name)
    redis.call('HDEL', VERSIONS, shard.name)
    redis.call('HDEL', BASES, shard.name)
  end
end

local revision = 0
if writes then
  -- Following the clock, a store that has lost its tail never gives a revision out again.
  local time = redis.call('TIME')
  revision = math.max(tonumber(redis.call('GET', REVISION) or 0) + 1, time[1] * 1e6 + time[2])
  local id = string.format('%d', revision)
  redis.call('SET', REVISION, id)

  local feed = {}
  for _, shard in ipairs(shards) do
    in_chunks(shard.releases, function(first, last)
      redis.call('HDEL', CLAIMS, unpack(shard.releases, first, last))
    end)
  end
  for _, shard in ipairs(shards) do
    if shard.action == 'append' or shard.action == 'append, publish' then
      redis.call('XADD', ENTRIES .. shard.name, id, '', shard.entry)
      redis.call('HSET', VERSIONS, shard.name, id)
    end
    in_chunks(shard.claims, function(first, last)
      local homes = {}
      for at = first, last do
        homes[2 * (at - first) + 1] = shard.claims[at]
        homes[2 * (at - first) + 2] = shard.name
      end
      redis.call('HSET', CLAIMS, unpack(homes))
    end)
    if shard.action == 'append, publish' or shard.action == 'delete, publish' then
      feed[#feed + 1] = struct.pack('<I4c0I4c0', #shard.name, shard.name, #shard.entry, shard.entry)
    end
  end

  if #feed > 0 then
    local commit = table.concat(feed)
    redis.call('XADD', FEED, id, '', commit)
    local kept = redis.call('HINCRBY', FEED_STATE, 'bytes', #commit)
    while kept > math.max(FEED_BYTES, #commit) do
      local oldest = redis.call('XRANGE', FEED, '-', '+', 'COUNT', 1)[1]
      if not oldest then break end
      redis.call('XTRIM', FEED, 'MINID', revision_of(oldest) .. '-1')
      redis.call('HSET', FEED_STATE, 'floor', revision_of(oldest))
      kept = redis.call('HINCRBY', FEED_STATE, 'bytes', -#oldest[2][2])
    end
  end
elseif replicated then
  -- WAIT covers this connection's last write, and with it everything that was read here.
  redis.call('SET', REVISION, redis.call('GET', REVISION) or 0)
end

if has_turn then
  for _, shard in ipairs(shards) do redis.call('DEL', TURN .. shard.name) end
end
return revision

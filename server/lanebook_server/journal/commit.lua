-- Appends to the journals of several shards, if all are still at the versions that were read.
--
-- ARGV: the writer's name; ms for which it asks for the next turn; how to touch, if replicas are
-- awaited; ids that must be unclaimed; then, for each shard: name, version, action, entry, ids
-- claimed, ids released. Ids come one to a line. The action 'install' begins a journal with a
-- snapshot: its entry is the number of parts, a space, and the key to which they were uploaded.
-- Returns the new revision, 0 if there was nothing to write, or {why not, particulars...}.
--
-- Every change waits for this script, and each command in it costs more than all the Lua.

local call = redis.call
local writer, turn_ms, how_to_touch = ARGV[1], tonumber(ARGV[2]), ARGV[3]
local FEED_BYTES = 64 * 1024 * 1024
local CHUNK = 2000 -- Lua's stack bounds how many arguments one command can take. It is even.
local NONE = {}

local function lines(text)
  if text == '' then return NONE end
  local list, count = {}, 0
  for line in string.gmatch(text, '[^\n]+') do
    count = count + 1
    list[count] = line
  end
  return list
end

local function in_chunks(command, key, list)
  for first = 1, #list, CHUNK do
    call(command, key, unpack(list, first, math.min(first + CHUNK - 1, #list)))
  end
end

local function values_of(key, fields)
  if #fields <= CHUNK then return call('HMGET', key, unpack(fields)) end
  local values = {}
  for first = 1, #fields, CHUNK do
    local part = call('HMGET', key, unpack(fields, first, math.min(first + CHUNK - 1, #fields)))
    for offset = 1, #part do values[first + offset - 1] = part[offset] end
  end
  return values
end

local shards, fields, writes = {}, { REVISION, FEED_SIZE, TURNS_END }, false
for at = 5, #ARGV, 6 do
  local action = ARGV[at + 2]
  shards[#shards + 1] = {
    name = ARGV[at], version = ARGV[at + 1], entry = ARGV[at + 3],
    appends = action == 'append' or action == 'append, publish',
    deletes = action == 'delete' or action == 'delete, publish',
    publishes = action == 'append, publish' or action == 'delete, publish',
    claims = lines(ARGV[at + 4]), releases = lines(ARGV[at + 5]),
  }
  if action == 'install' then
    local shard = shards[#shards]
    shard.parts, shard.upload = string.match(shard.entry, '(%d+) (.+)')
    shard.appends, shard.entry = true, ''
  end
  fields[#fields + 1] = ARGV[at]
  writes = writes or action ~= 'check'
end
local state = values_of(VERSIONS, fields)
local last_revision, feed_size, turns_end = state[1] or 0, state[2] or 0, tonumber(state[3] or 0)
local time = call('TIME')
local now = time[1] * 1e6 + time[2]

local stale = { 'stale' }
for index, shard in ipairs(shards) do
  -- An upload may have expired, or been lost in a failover. The writer then decides again.
  local lost = shard.upload and call('LLEN', shard.upload) ~= tonumber(shard.parts)
  if lost or (state[3 + index] or '0') ~= shard.version then stale[#stale + 1] = shard.name end
end

-- A writer that keeps losing gets the next turn, or a slow one could lose for ever. Turns are
-- only about fairness: the versions alone keep the data right.
local yielding, has_turn = false, false
if turns_end > now then
  for _, shard in ipairs(shards) do
    local holder = call('GET', TURN .. shard.name)
    has_turn = has_turn or holder == writer
    yielding = yielding or (holder and holder ~= writer)
  end
end
if #stale > 1 then
  if turn_ms > 0 and not yielding then
    turns_end = math.max(turns_end, now + 1000 * turn_ms)
    redis.pcall('HSET', VERSIONS, TURNS_END, string.format('%d', turns_end))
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
  if ids == NONE then return end
  for index, home in ipairs(values_of(CLAIMS, ids)) do
    if home and not released[ids[index]] then
      taken[#taken + 1] = ids[index]
      taken[#taken + 1] = home
    end
  end
end
expect_unclaimed(lines(ARGV[4]))
for _, shard in ipairs(shards) do expect_unclaimed(shard.claims) end
if #taken > 1 then
  return taken
end

local revision = 0
if writes then
  -- A store that is out of memory refuses a script's first write or none, and never a deletion.
  -- So the commit is whole, and deleting a path remains a way to make room.
  for _, shard in ipairs(shards) do
    if shard.deletes then
      call('UNLINK', ENTRIES .. shard.name, SNAPSHOT .. shard.name)
      call('HDEL', VERSIONS, shard.name)
      call('HDEL', BASES, shard.name)
    end
    in_chunks('HDEL', CLAIMS, shard.releases)
  end

  -- Following the clock, a store that has lost its tail never gives a revision out again.
  revision = math.max(last_revision + 1, now)
  local id = string.format('%d', revision)
  local versions, homes, feed, count = { REVISION, id }, {}, {}, 0
  if tonumber(last_revision) == 0 then
    -- A store that came back empty has lost its format too.
    call('SET', KEYS[1], FORMAT, 'NX')
    call('HSET', VERSIONS, ORIGIN, id)
  end
  for _, shard in ipairs(shards) do
    local name = shard.name
    if shard.appends then
      call('XADD', ENTRIES .. name, id, '', shard.entry)
      versions[#versions + 1] = name
      versions[#versions + 1] = id
    end
    if shard.upload then
      call('HSET', BASES, name, id)
      call('RENAME', shard.upload, SNAPSHOT .. name)
      call('PERSIST', SNAPSHOT .. name)
    end
    for _, claim in ipairs(shard.claims) do
      homes[count + 1], homes[count + 2], count = claim, name, count + 2
    end
    if shard.publishes then
      feed[#feed + 1] = struct.pack('<I4c0I4c0', #name, name, #shard.entry, shard.entry)
    end
  end
  in_chunks('HSET', CLAIMS, homes)

  if #feed > 0 then
    local commit = table.concat(feed)
    call('XADD', FEED, id, '', commit)
    feed_size = feed_size + #commit
    if feed_size > FEED_BYTES then
      -- Cutting a little more than is needed spares the next few commits the trouble.
      local floor = feed_floor()
      while feed_size > math.max(FEED_BYTES - 16384, #commit) do
        local oldest = call('XRANGE', FEED, floor .. '-1', '+', 'COUNT', 1)[1]
        if revision_of(oldest) == id then break end
        floor, feed_size = revision_of(oldest), feed_size - #oldest[2][2]
      end
      call('XTRIM', FEED, 'MINID', floor .. '-1')
      call('HSET', VERSIONS, FEED_FLOOR, floor)
    end
    versions[#versions + 1] = FEED_SIZE
    versions[#versions + 1] = string.format('%d', feed_size)
  end
  in_chunks('HSET', VERSIONS, versions)
elseif how_to_touch ~= '' then
  touch(how_to_touch)
end

if has_turn then
  for _, shard in ipairs(shards) do call('DEL', TURN .. shard.name) end
end
return revision

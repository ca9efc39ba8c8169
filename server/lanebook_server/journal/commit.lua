-- Appends to the journals of several shards, if all are still at the versions that were read.
--
-- ARGV: the writer's name; ms for which it asks for the next turn; how to touch, if replicas are
-- awaited; ids that must be unclaimed; ids that are released; then, for each shard: name, version,
-- action, entry, whether to publish it, and ids claimed. Ids come one to a line. The action is
-- 'check', 'append', 'delete' or 'install'. The last begins a journal with a snapshot: its entry
-- is the number of parts, a space, and the key to which they were uploaded.
-- Returns the new revision, 0 if there was nothing to write, or {why not, particulars...}.
--
-- Every change waits for this script, so it makes few calls and few tables.

local call, ARGV = redis.call, ARGV
local writer, unclaimed, released = ARGV[1], ARGV[4], ARGV[5]
-- Where the shards' arguments are, and how far each is from its shard's name.
local FIRST, LAST, STEP = 6, #ARGV, 6
local VERSION, ACTION, ENTRY, PUBLISH, CLAIMED = 1, 2, 3, 4, 5
local FEED_BYTES = 64 * 1024 * 1024
local CHUNK = 2000 -- Lua's stack bounds how many arguments one command can take. It is even.

local function lines(text)
  if not string.find(text, '\n', 1, true) then return { text } end
  local list, count = {}, 0
  for line in string.gmatch(text, '[^\n]+') do
    count = count + 1
    list[count] = line
  end
  return list
end

-- Runs a command on a long list of arguments. Replies that are lists are joined.
local function in_chunks(command, key, list)
  if #list <= CHUNK then return call(command, key, unpack(list)) end
  local values = {}
  for first = 1, #list, CHUNK do
    local part = call(command, key, unpack(list, first, math.min(first + CHUNK - 1, #list)))
    for offset = 1, type(part) == 'table' and #part or 0 do
      values[first + offset - 1] = part[offset]
    end
  end
  return values
end

local fields = { REVISION, FEED_SIZE, TURNS_END, ARGV[FIRST] }
for at = FIRST + STEP, LAST, STEP do fields[#fields + 1] = ARGV[at] end
local state = in_chunks('HMGET', VERSIONS, fields)
local last_revision, feed_size, turns_end = state[1] or 0, state[2] or 0, tonumber(state[3] or 0)
local time = call('TIME')
local now = time[1] * 1e6 + time[2]

local stale, writes
for at = FIRST, LAST, STEP do
  local action = ARGV[at + ACTION]
  local differs = (state[4 + (at - FIRST) / STEP] or '0') ~= ARGV[at + VERSION]
  if action == 'install' then
    -- An upload may have expired, or been lost in a failover. The writer then decides again.
    local parts, upload = string.match(ARGV[at + ENTRY], '(%d+) (.+)')
    differs = differs or call('LLEN', upload) ~= tonumber(parts)
  end
  if differs then
    stale = stale or { 'stale' }
    stale[#stale + 1] = ARGV[at]
  end
  writes = writes or action ~= 'check'
end

-- A writer that keeps losing gets the next turn, or a slow one could lose for ever. Turns are
-- only about fairness: the versions alone keep the data right.
local yielding, has_turn = false, false
if turns_end > now then
  for at = FIRST, LAST, STEP do
    local holder = call('GET', TURN .. ARGV[at])
    has_turn = has_turn or holder == writer
    yielding = yielding or (holder and holder ~= writer)
  end
end
if stale then
  local turn_ms = tonumber(ARGV[2])
  if turn_ms > 0 and not yielding then
    turns_end = math.max(turns_end, now + 1000 * turn_ms)
    redis.pcall('HSET', VERSIONS, TURNS_END, string.format('%d', turns_end))
    for at = FIRST, LAST, STEP do redis.pcall('SET', TURN .. ARGV[at], writer, 'PX', turn_ms) end
  end
  return stale
end
if yielding and writes and not has_turn then
  return { 'yield' }
end

-- The ids that each shard claims, by the place of its arguments.
local claims, taken, is_released = {}, nil, nil
local function expect_unclaimed(ids)
  local homes = in_chunks('HMGET', CLAIMS, ids)
  for index = 1, #ids do
    if homes[index] and not is_released then
      is_released = {}
      for _, id in ipairs(lines(released)) do is_released[id] = true end
    end
    if homes[index] and not is_released[ids[index]] then
      taken = taken or { 'taken' }
      taken[#taken + 1] = ids[index]
      taken[#taken + 1] = homes[index]
    end
  end
  return ids
end
if unclaimed ~= '' then expect_unclaimed(lines(unclaimed)) end
for at = FIRST, LAST, STEP do
  if ARGV[at + CLAIMED] ~= '' then claims[at] = expect_unclaimed(lines(ARGV[at + CLAIMED])) end
end
if taken then return taken end

local revision = 0
if writes then
  -- A store that is out of memory refuses a script's first write or none, and never a deletion.
  -- So the commit is whole, and deleting a path remains a way to make room.
  for at = FIRST, LAST, STEP do
    if ARGV[at + ACTION] == 'delete' then
      call('UNLINK', ENTRIES .. ARGV[at], SNAPSHOT .. ARGV[at])
      call('HDEL', VERSIONS, ARGV[at])
      call('HDEL', BASES, ARGV[at])
    end
  end
  if released ~= '' then in_chunks('HDEL', CLAIMS, lines(released)) end

  -- Following the clock, a store that has lost its tail never gives a revision out again.
  revision = math.max(last_revision + 1, now)
  local id = string.format('%d', revision)
  if tonumber(last_revision) == 0 then
    -- A store that came back empty has lost its format too.
    call('SET', KEYS[1], FORMAT, 'NX')
    call('HSET', VERSIONS, ORIGIN, id)
  end
  -- The nils make room for one shard and the feed's size.
  local versions, count, feed = { REVISION, id, nil, nil, nil, nil }, 2, {}
  for at = FIRST, LAST, STEP do
    local name, action, entry = ARGV[at], ARGV[at + ACTION], ARGV[at + ENTRY]
    if action == 'install' then
      call('HSET', BASES, name, id)
      call('RENAME', string.match(entry, ' (.+)'), SNAPSHOT .. name)
      call('PERSIST', SNAPSHOT .. name)
      action, entry = 'append', ''
    end
    if action == 'append' then
      call('XADD', ENTRIES .. name, id, '', entry)
      versions[count + 1], versions[count + 2], count = name, id, count + 2
    end
    if claims[at] then
      local ids, homes = claims[at], { nil, nil }
      for index = 1, #ids do
        homes[2 * index - 1] = ids[index]
        homes[2 * index] = name
      end
      in_chunks('HSET', CLAIMS, homes)
    end
    if ARGV[at + PUBLISH] ~= '' then
      feed[#feed + 1] = struct.pack('<I4c0I4c0', #name, name, #entry, entry)
    end
  end

  if #feed > 0 then
    local commit = #feed == 1 and feed[1] or table.concat(feed)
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
    versions[count + 1], versions[count + 2] = FEED_SIZE, string.format('%d', feed_size)
  end
  in_chunks('HSET', VERSIONS, versions)
elseif ARGV[3] ~= '' then
  touch(ARGV[3])
end

if has_turn then
  for at = FIRST, LAST, STEP do call('DEL', TURN .. ARGV[at]) end
end
return revision

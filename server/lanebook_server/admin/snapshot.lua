#!lua flags=no-writes
-- Reads one namespace for a backup. ARGV[1] names one of `calls`. KEYS are its format key and one
-- that never exists, which makes a cluster hold the script back while the namespace moves.
--
-- The store serves nobody else while a script runs. So `instant` gives only a stamp for each key
-- that may be large, by which `part` can later read it as it was, a little at a time.

local call = redis.call
local PREFIX = string.sub(KEYS[1], 1, -#'format' - 1)
local PART_BYTES = 2^20
-- These are uploaded in parts, with an expiry. Once whole they are only replaced or deleted.
local UPLOADED = { 'journal:snapshot:', 'journal:upload:', 'jobs:input:', 'jobs:draft:',
  'jobs:schedule:' }

local function starts(text, start) return string.sub(text, 1, #start) == start end

local function stream_stamp(name)
  -- XINFO would also copy out two entries, which in a journal can be megabytes each.
  local last = starts(name, 'journal:') and call('HGET', PREFIX .. 'journal:versions', '#revision')
  if last then return last .. '-0' end
  local info = call('XINFO', 'STREAM', PREFIX .. name)
  for i = 1, #info, 2 do
    if info[i] == 'last-generated-id' then return info[i + 1] end
  end
end

local function upload_stamp(name)
  for _, start in ipairs(UPLOADED) do
    if starts(name, start) then
      return call('HGET', PREFIX .. 'journal:bases', string.sub(name, #start + 1)) or ''
    end
  end
end

local whole = {
  string = function(key) return { call('GET', key) } end,
  hash = function(key) return call('HGETALL', key) end,
  list = function(key) return call('LRANGE', key, 0, -1) end,
  set = function(key) return call('SMEMBERS', key) end,
  zset = function(key) return call('ZRANGE', key, 0, -1, 'WITHSCORES') end,
}

-- Returns {name, type, expiry, contents}; for a large key, no contents but its length and stamp.
-- A large hash's fields stand in for its contents. An upload that has not finished is left out.
local function describe(name, with_claims)
  local key = PREFIX .. name
  local kind, expiry = call('TYPE', key).ok, string.format('%.0f', call('PEXPIRETIME', key))
  local stamp = upload_stamp(name)
  if kind == 'none' or (stamp and expiry ~= '-1') then return end
  if kind == 'stream' then
    return { name, kind, expiry, {}, call('XLEN', key), stream_stamp(name) }
  end
  if stamp and kind == 'list' then return { name, kind, expiry, {}, call('LLEN', key), stamp } end
  if stamp then return { name, kind, expiry, call('HKEYS', key), 0, stamp } end
  if name == 'journal:claims' and not with_claims then
    return { name, kind, expiry, {}, call('HLEN', key), '' }
  end
  return { name, kind, expiry, whole[kind](key) }
end

local calls = {}

function calls.instant(pattern, with_claims)
  local rows, cursor = {}, '0'
  repeat
    local page = call('SCAN', cursor, 'MATCH', PREFIX .. pattern, 'COUNT', 10000)
    cursor = page[1]
    for _, key in ipairs(page[2]) do
      local name = string.sub(key, #PREFIX + 1)
      -- Other namespaces' keys start with the default one's prefix, and so do Celery's.
      if not starts(name, '{') and not starts(name, 'celery:') then
        rows[#rows + 1] = describe(name, with_claims == '1')
      end
    end
  until cursor == '0'
  return rows
end

-- Returns one item of a list, or one field of a hash; false if the key has been replaced.
function calls.part(name, kind, stamp, index)
  if upload_stamp(name) ~= stamp then return false end
  return call(kind == 'list' and 'LINDEX' or 'HGET', PREFIX .. name, index)
end

-- Returns whether the entry `after` is still there, and some of those that follow it up to `last`.
function calls.entries(name, after, last)
  local key, entries, bytes = PREFIX .. name, {}, 0
  local is_there = #call('XRANGE', key, after, after, 'COUNT', 1)
  while bytes < PART_BYTES and after ~= last do
    local entry = call('XRANGE', key, '(' .. after, last, 'COUNT', 1)[1]
    if not entry then break end
    entries[#entries + 1], after, bytes = entry, entry[1], bytes + 1024
    for _, text in ipairs(entry[2]) do bytes = bytes + #text end
  end
  return { is_there, entries }
end

return calls[ARGV[1]](unpack(ARGV, 2))

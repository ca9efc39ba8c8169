-- Every change to a job. ARGV[1] names one of `calls`, and the rest are its arguments.
-- `layout.py` defines the constants. Times are in milliseconds, by the store's clock.
--
-- Keys, after PREFIX:
--   job:ID       hash: the record, which is the truth whatever Celery holds
--   input:ID     hash of numbered chunks, until the job ends
--   draft:TOKEN  hash of numbered parts that an attempt has made; on success, schedule:ID
--   request:KEY  the job that an owner's request id stands for
--   all, owner:NAME  ids by serial number
--   state:STATE  ids by when the sweeper must step in: a queued job has waited too long, a
--                running one's lease lapses, or one that has ended expires
--
-- A full store refuses a script only if its first write would take memory. Calls that must work
-- then begin by removing something.

local MOVES = {
  claim   = { queued = 'running' },
  requeue = { running = 'queued' },
  succeed = { running = 'succeeded' },
  fail    = { queued = 'failed', running = 'failed' },
  cancel  = { queued = 'cancelled', running = 'cancelled' },
}
local ENDED = { 'succeeded', 'failed', 'cancelled' }
local SWEEP_BATCH = 200

local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local queue_deadline = now + MAX_QUEUED_DAYS * 86400000

local function key(kind, name) return PREFIX .. kind .. ':' .. name end
local function get(id, field) return redis.call('HGET', key('job', id), field) end
local function set(id, ...) redis.call('HSET', key('job', id), ...) end
local function message(id) return (string.gsub(MESSAGE, 'JOB_ID', id)) end

-- A job of a later format is never changed.
local function known(id) return (tonumber(get(id, 'format')) or math.huge) <= FORMAT end
local function expired(id) return (tonumber(get(id, 'expires')) or math.huge) <= now end
local function record(id) return expired(id) and {} or redis.call('HGETALL', key('job', id)) end

-- The fence: only the attempt whose token is on record may touch a running job.
local function holds(id, token) return known(id) and get(id, 'token') == token end

local function move(id, event, due)
  local from = known(id) and get(id, 'state')
  local to = from and MOVES[event][from]
  if not to then return false end
  redis.call('ZREM', key('state', from), id)
  redis.call('ZADD', key('state', to), due, id)
  set(id, 'state', to)
  if from == 'running' then
    redis.call('UNLINK', key('draft', get(id, 'token')))
    redis.call('HDEL', key('job', id), 'token', 'deadline')
  else
    redis.call('LREM', MESSAGES, 1, message(id))
  end
  return true
end

local function finish(id, event, ...)
  local expires = known(id) and now + get(id, 'retention')
  if not move(id, event, expires) then return end
  set(id, 'ended', now, 'expires', expires, ...)
  redis.call('UNLINK', key('input', id))
  -- Only a hint, and the store's access rules may deny the channel.
  redis.pcall('PUBLISH', ENDINGS, id)
end

local function fail(id, code, why) finish(id, 'fail', 'error_code', code, 'error_message', why) end

-- Workers pop from the right, so a job that has waited its turn once goes first.
local function requeue(id)
  if not move(id, 'requeue', queue_deadline) then return end
  set(id, 'progress', 0)
  redis.call('RPUSH', MESSAGES, message(id))
end

local function lose_attempt(id)
  if not known(id) then return end
  local lost = (get(id, 'lost') or 0) + 1
  if lost < MAX_LOST_ATTEMPTS then
    requeue(id)
  else
    fail(id, ABORTED, 'the job lost its worker process ' .. lost .. ' times; it may need more '
      .. 'memory than a worker has')
  end
  set(id, 'lost', lost)
end

local function forget(id)
  if not known(id) then return end
  redis.call('ZREM', key('state', get(id, 'state')), id)
  redis.call('ZREM', PREFIX .. 'all', id)
  redis.call('ZREM', key('owner', get(id, 'owner')), id)
  redis.call('UNLINK', key('request', get(id, 'request')), key('schedule', id), key('job', id))
end

local function due(state)
  return redis.call('ZRANGEBYSCORE', key('state', state), '-inf', now, 'LIMIT', 0, SWEEP_BATCH)
end

-- Gives a message back to each queued job that has none, so the list never outgrows the jobs.
-- One whose message has only just been popped gets a second, which its claim takes back.
local function republish()
  local queued = key('state', 'queued')
  if redis.call('LLEN', MESSAGES) >= redis.call('ZCARD', queued) then return end
  local present = {}
  for _, body in ipairs(redis.call('LRANGE', MESSAGES, 0, -1)) do present[body] = true end
  for _, id in ipairs(redis.call('ZREVRANGE', queued, 0, -1)) do
    local body = message(id)
    if not present[body] then redis.call('RPUSH', MESSAGES, body) end
  end
end

local function running_under(token_prefix)
  local ids = {}
  for _, id in ipairs(redis.call('ZRANGE', key('state', 'running'), 0, -1)) do
    if string.sub(get(id, 'token') or '', 1, #token_prefix) == token_prefix then
      ids[#ids + 1] = id
    end
  end
  return ids
end

local calls = {}

-- A server's calls.

calls.read = record

function calls.find(request)
  local id = redis.call('GET', key('request', request))
  local found = id and record(id) or {}
  return #found > 0 and { id, found } or false
end

-- Returns the job that now stands for the request; else how many are queued, if too many are.
function calls.submit(id, request, owner, spec, retention, time_limit, most, last, chunk)
  local input = key('input', id)
  local earlier = calls.find(request)
  if earlier then
    if earlier[1] ~= id then redis.call('UNLINK', input) end
    return earlier
  end
  local queued = redis.call('ZCARD', key('state', 'queued'))
  if queued >= tonumber(most) then
    redis.call('UNLINK', input)
    return queued
  end
  if redis.call('HLEN', input) ~= tonumber(last) then return false end
  redis.call('HSET', input, last, chunk)
  redis.call('PERSIST', input)
  local unswept = redis.call('GET', key('request', request))
  if unswept then forget(unswept) end
  set(id, 'format', FORMAT, 'spec', spec, 'owner', owner, 'request', request, 'state', 'queued',
    'created', now, 'retention', retention, 'time_limit', time_limit)
  local serial = redis.call('INCR', PREFIX .. 'serial')
  redis.call('ZADD', PREFIX .. 'all', serial, id)
  redis.call('ZADD', key('owner', owner), serial, id)
  redis.call('ZADD', key('state', 'queued'), queue_deadline, id)
  redis.call('SET', key('request', request), id)
  redis.call('LPUSH', MESSAGES, message(id))
  return { id, record(id) }
end

-- Returns the serial number to go on after, or 0 at the end, and then some of the jobs.
function calls.list(index, after, states, most, bytes)
  local scan = 1000
  local ids = redis.call(
    'ZRANGEBYSCORE', PREFIX .. index, '(' .. after, '+inf', 'WITHSCORES', 'LIMIT', 0, scan)
  local jobs = {}
  for i = 1, #ids, 2 do
    local id = ids[i]
    if known(id) and not expired(id) and string.find(states, get(id, 'state'), 1, true) then
      bytes = bytes - 2048 - redis.call('HSTRLEN', key('job', id), 'plan')
      if #jobs == tonumber(most) or (bytes < 0 and #jobs > 0) then return { after, jobs } end
      jobs[#jobs + 1] = { id, record(id) }
    end
    after = ids[i + 1]
  end
  return { #ids == 2 * scan and after or 0, jobs }
end

function calls.cancel(id)
  finish(id, 'cancel', 'error_code', CANCELLED, 'error_message', 'the job was cancelled')
end

function calls.delete(id)
  calls.cancel(id)
  forget(id)
end

function calls.begin_apply(id)
  if not known(id) or expired(id) then return {} end
  if not get(id, 'applied') then
    redis.call('HINCRBY', key('job', id), 'applying', 1)
    redis.call('HSETNX', key('job', id), 'applying_since', now)
  end
  return record(id)
end

function calls.end_apply(id, booked)
  if not known(id) then return end
  if booked == '1' then
    set(id, 'applied', now)
  elseif redis.call('HINCRBY', key('job', id), 'applying', -1) <= 0 then
    redis.call('HDEL', key('job', id), 'applying', 'applying_since')
  end
end

-- Returns whether there is more to do at once.
function calls.sweep(judge_leases)
  local before = redis.call('ZCARD', PREFIX .. 'all')
  for _, state in ipairs(ENDED) do
    for _, id in ipairs(due(state)) do forget(id) end
  end
  for _, id in ipairs(due('queued')) do
    fail(id, DEADLINE_EXCEEDED, 'no worker took the job in ' .. MAX_QUEUED_DAYS .. ' days')
  end
  if judge_leases == '1' then
    for _, id in ipairs(due('running')) do lose_attempt(id) end
  end
  republish()
  return before - redis.call('ZCARD', PREFIX .. 'all') >= SWEEP_BATCH
end

-- A worker's calls. Each is safe to repeat when its reply was lost.

function calls.claim(id, token, lease, overtime)
  if move(id, 'claim', now + lease) then
    set(id, 'token', token, 'started', now, 'deadline', now + get(id, 'time_limit') + overtime)
    redis.call('HINCRBY', key('job', id), 'attempts', 1)
  end
  if not holds(id, token) then return false end
  local input = key('input', id)
  return { get(id, 'spec'), redis.call('HLEN', input), redis.call('HGET', input, 0) }
end

-- Returns whether the attempt should go on.
function calls.heartbeat(id, token, lease, progress)
  if not holds(id, token) then return false end
  if now > tonumber(get(id, 'deadline')) then
    local seconds = math.floor((get(id, 'deadline') - get(id, 'started')) / 1000)
    fail(id, DEADLINE_EXCEEDED, 'the job was stopped after running for ' .. seconds .. ' s')
    return false
  end
  redis.call('ZREM', key('state', 'running'), id)
  redis.call('ZADD', key('state', 'running'), now + lease, id)
  set(id, 'progress', progress)
  return true
end

function calls.succeed(id, token, plan, last, part)
  if not holds(id, token) then return end
  local draft = key('draft', token)
  -- Parts go missing if the store restarts without them, or the upload stalls until it expires.
  if redis.call('HLEN', draft) ~= tonumber(last) then return lose_attempt(id) end
  redis.call('HSET', draft, last, part)
  redis.call('PERSIST', draft)
  redis.call('RENAME', draft, key('schedule', id))
  finish(id, 'succeed', 'plan', plan, 'parts', last + 1, 'progress', 1)
end

function calls.fail(id, token, code, why)
  if holds(id, token) then fail(id, code, why) end
end

function calls.report_death(token_prefix)
  for _, id in ipairs(running_under(token_prefix)) do lose_attempt(id) end
end

function calls.hand_back(token_prefix)
  for _, id in ipairs(running_under(token_prefix)) do requeue(id) end
  republish()
end

return calls[ARGV[1]](unpack(ARGV, 2))

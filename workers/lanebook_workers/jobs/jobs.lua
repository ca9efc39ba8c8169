-- Every change to a job. ARGV has the name of one of `calls`; the namespace; 1 if replicas will be
-- awaited; and the call's arguments.
-- `layout.py` defines the constants. Times are in milliseconds, by the store's clock.
--
-- Keys, after the namespace's prefix and "jobs:":
--   job:ID       hash: the record, which is the truth whatever Celery holds
--   input:ID     hash of numbered chunks, until the job ends
--   draft:TOKEN  hash of numbered parts that an attempt has made; on success, schedule:ID
--   request:KEY  the job that an owner's request id stands for
--   all, owner:NAME  ids by serial number
--   state:STATE  ids by when the sweeper must step in: a queued job has waited too long, a
--                running one's lease lapses, or one that has ended expires
--   queued       hash: the bytes of queued input, and each owner's queued jobs and bytes
--
-- All namespaces share Celery's list, MESSAGES, and DUE. That has each namespace with jobs, by when
-- the sweeper must look at it: 0 while a job is queued or running.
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

local namespace, prefix
local function enter(name)
  namespace = name
  prefix = name == DEFAULT_NAMESPACE and DEFAULT_PREFIX or (string.gsub(NAMED_PREFIX, '@', name))
end

-- Runs `visit` in the default namespace, and in each other that is due by a time.
local function in_namespaces(time, visit)
  enter(DEFAULT_NAMESPACE)
  visit()
  for _, name in ipairs(redis.call('ZRANGEBYSCORE', DUE, '-inf', time)) do
    enter(name)
    visit()
  end
end

local function key(kind, name) return prefix .. kind .. ':' .. name end
local function get(id, field) return redis.call('HGET', key('job', id), field) end
local function set(id, ...) redis.call('HSET', key('job', id), ...) end
local function message(id)
  local task = namespace == DEFAULT_NAMESPACE and id or namespace .. '/' .. id
  return (string.gsub(MESSAGE, 'JOB_ID', task))
end

-- A job of a later format is never changed.
local function known(id) return (tonumber(get(id, 'format')) or math.huge) <= FORMAT end
local function expired(id) return (tonumber(get(id, 'expires')) or math.huge) <= now end
local function record(id) return expired(id) and {} or redis.call('HGETALL', key('job', id)) end

-- The fence: only the attempt whose token is on record may touch a running job.
local function holds(id, token) return known(id) and get(id, 'token') == token end

-- Counts a job into the queue, or with -1 out of it. One from format 1 has no size on record.
local function tally(id, sign)
  local bytes, owner = get(id, 'bytes'), get(id, 'owner')
  if not bytes then return end
  local changes = { bytes = bytes, ['bytes:' .. owner] = bytes, ['jobs:' .. owner] = 1 }
  for field, amount in pairs(changes) do
    local change = string.format('%d', sign * amount)
    if redis.call('HINCRBY', prefix .. 'queued', field, change) <= 0 then
      redis.call('HDEL', prefix .. 'queued', field)
    end
  end
end

-- Puts the namespace in DUE. The default one is always swept.
local function schedule()
  if namespace == DEFAULT_NAMESPACE then return end
  local time = math.huge
  for _, state in ipairs(ENDED) do
    local first = redis.call('ZRANGE', key('state', state), 0, 0, 'WITHSCORES')[2]
    time = math.min(time, tonumber(first) or time)
  end
  if redis.call('EXISTS', key('state', 'queued'), key('state', 'running')) > 0 then time = 0 end
  if tonumber(redis.call('ZSCORE', DUE, namespace)) == time then return end
  redis.call('ZREM', DUE, namespace)
  if time < math.huge then redis.call('ZADD', DUE, time, namespace) end
end

local function move(id, event, due)
  local from = known(id) and get(id, 'state')
  local to = from and MOVES[event][from]
  if not to then return false end
  redis.call('ZREM', key('state', from), id)
  redis.call('ZADD', key('state', to), due, id)
  set(id, 'state', to)
  if from == 'queued' or to == 'queued' then tally(id, to == 'queued' and 1 or -1) end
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
  redis.call('ZREM', prefix .. 'all', id)
  redis.call('ZREM', key('owner', get(id, 'owner')), id)
  redis.call('UNLINK', key('request', get(id, 'request')), key('schedule', id), key('job', id))
end

local function due(state)
  return redis.call('ZRANGEBYSCORE', key('state', state), '-inf', now, 'LIMIT', 0, SWEEP_BATCH)
end

-- Gives a message back to each queued job that has none, so the list never outgrows the jobs.
-- One whose message has only just been popped gets a second, which its claim takes back.
local function republish()
  local queued = 0
  in_namespaces(0, function() queued = queued + redis.call('ZCARD', key('state', 'queued')) end)
  if redis.call('LLEN', MESSAGES) >= queued then return end
  local present = {}
  for _, body in ipairs(redis.call('LRANGE', MESSAGES, 0, -1)) do present[body] = true end
  in_namespaces(0, function()
    for _, id in ipairs(redis.call('ZREVRANGE', key('state', 'queued'), 0, -1)) do
      local body = message(id)
      if not present[body] then redis.call('RPUSH', MESSAGES, body) end
    end
  end)
end

local function each_running_under(token_prefix, visit)
  in_namespaces(0, function()
    for _, id in ipairs(redis.call('ZRANGE', key('state', 'running'), 0, -1)) do
      if string.sub(get(id, 'token') or '', 1, #token_prefix) == token_prefix then visit(id) end
    end
  end)
end

local calls = {}

-- A server's calls.

calls.read = record

function calls.find(request)
  local id = redis.call('GET', key('request', request))
  local found = id and record(id) or {}
  return #found > 0 and { id, found } or false
end

-- Returns the first limit that one more job would pass, counted from 0, and what it would need.
-- The limits are those of `QueueLimits`.
function calls.refusal(owner, bytes, ...)
  local held = redis.call('HMGET', prefix .. 'queued', 'bytes', 'jobs:' .. owner, 'bytes:' .. owner)
  local needed = {
    redis.call('ZCARD', key('state', 'queued')) + 1,
    (held[1] or 0) + bytes,
    (held[2] or 0) + 1,
    (held[3] or 0) + bytes,
  }
  for index, most in ipairs({ ... }) do
    if needed[index] > tonumber(most) then return { index - 1, needed[index] } end
  end
  return false
end

-- Returns the job that now stands for the request, or a refusal.
function calls.submit(id, request, owner, spec, retention, time_limit, last, chunk, bytes, ...)
  local input = key('input', id)
  local earlier = calls.find(request)
  if earlier then
    if earlier[1] ~= id then redis.call('UNLINK', input) end
    return earlier
  end
  local refusal = calls.refusal(owner, bytes, ...)
  if refusal then
    redis.call('UNLINK', input)
    return refusal
  end
  if redis.call('HLEN', input) ~= tonumber(last) then return false end
  redis.call('HSET', input, last, chunk)
  redis.call('PERSIST', input)
  local unswept = redis.call('GET', key('request', request))
  if unswept then forget(unswept) end
  set(id, 'format', FORMAT, 'spec', spec, 'owner', owner, 'request', request, 'state', 'queued',
    'created', now, 'retention', retention, 'time_limit', time_limit, 'bytes', bytes)
  tally(id, 1)
  local serial = redis.call('INCR', prefix .. 'serial')
  redis.call('ZADD', prefix .. 'all', serial, id)
  redis.call('ZADD', key('owner', owner), serial, id)
  redis.call('ZADD', key('state', 'queued'), queue_deadline, id)
  redis.call('SET', key('request', request), id)
  redis.call('LPUSH', MESSAGES, message(id))
  schedule()
  return { id, record(id) }
end

-- Returns the serial number to go on after, or 0 at the end, and then some of the jobs.
function calls.list(index, after, states, most, bytes)
  local scan = 1000
  local ids = redis.call(
    'ZRANGEBYSCORE', prefix .. index, '(' .. after, '+inf', 'WITHSCORES', 'LIMIT', 0, scan)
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

-- Returns how many jobs of all namespaces are in each of the states.
function calls.count(...)
  local states, counts = { ... }, {}
  in_namespaces('+inf', function()
    for index, state in ipairs(states) do
      counts[index] = (counts[index] or 0) + redis.call('ZCARD', key('state', state))
    end
  end)
  return counts
end

-- Sweeps every namespace that is due, and first enters those named in DUE, which a backup does not
-- hold. Returns whether there is more to do at once.
function calls.sweep(judge_leases, ...)
  for _, name in ipairs({ ... }) do
    enter(name)
    schedule()
  end
  local forgotten = 0
  in_namespaces(now, function()
    if forgotten >= SWEEP_BATCH then return end
    local before = redis.call('ZCARD', prefix .. 'all')
    for _, state in ipairs(ENDED) do
      for _, id in ipairs(due(state)) do forget(id) end
    end
    forgotten = forgotten + before - redis.call('ZCARD', prefix .. 'all')
    for _, id in ipairs(due('queued')) do
      fail(id, DEADLINE_EXCEEDED, 'no worker took the job in ' .. MAX_QUEUED_DAYS .. ' days')
    end
    if judge_leases == '1' then
      for _, id in ipairs(due('running')) do lose_attempt(id) end
    end
    schedule()
  end)
  republish()
  return forgotten >= SWEEP_BATCH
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
  each_running_under(token_prefix, lose_attempt)
end

function calls.hand_back(token_prefix)
  each_running_under(token_prefix, requeue)
  republish()
end

enter(ARGV[2])
local reply = calls[ARGV[1]](unpack(ARGV, 4))
if ARGV[3] == '1' then
  -- WAIT covers this write, and with it everything that the call read or wrote.
  redis.call('DEL', TOUCHED)
  redis.call('SET', TOUCHED, '')
  redis.call('DEL', TOUCHED)
end
return reply

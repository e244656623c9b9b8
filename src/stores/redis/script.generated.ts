// Generated from the files in ./lua by `npm run lua`. Do not edit.

export const IDEMPOTENCY_KEY = 1
export const FIRST_KEY = 2
export const SHORT_BAN_KEY = 2
export const SHORT_METER_KEY = 3
export const BRIEF_SPARE_MS = 2000
export const LASTING_SUFFIX = '-lasting'
export const LASTING_SPARE_MS = 360000
export const CALL_SERIAL = 1
export const CALL_DEADLINE = 2
export const CALL_NOT_BEFORE = 4
export const CALL_RUNS = 5
export const RUN_REQUEST_COUNT = 0
export const RUN_OPERATION = 1
export const RUN_NOW = 2
export const RUN_BAN_MS = 3
export const RUN_KEYS_PER_REQUEST = 4
export const RUN_SPARE_MS = 5
export const RUN_CLAIMS_LENGTH = 6
export const RUN_CLAIMS = 7
export const CLAIM_COST = 0
export const CLAIM_METER_COUNT = 1
export const CLAIM_BAN_STEP_COUNT = 2
export const CLAIM_BAN_STEPS = 3
export const METER_ALGORITHM = 0
export const METER_LIMIT = 1
export const METER_WINDOW = 2
export const METER_MAX_COST = 3
export const METER_PARAMETER = 4
export const METER_MARK = 5
export const METER_LENGTH = 6
export const TERMS_DEFERRED = 0
export const TERMS_ACTUAL = 1
export const TERMS_AT = 2
export const TERMS_NOTE_KIND = 3
export const TERMS_NOTE_TOKEN = 4
export const TERMS_NOTE_LIFE_MS = 5
export const TERMS_NOTE_MAX = 6
export const TERMS_NOTE_OWNER = 7
export const TERMS_LENGTH = 8
export const PERIODS_KEEP_MS = 0
export const PERIODS_NOW = 1
export const PERIODS_AT = 4
export const PERIODS_LENGTH = 7
export const PERIOD_FROM = 0
export const PERIOD_TO = 1
export const PERIOD_NEXT = 2
export const TRAILER_CLAIMS_LENGTH = 2
export const TRAILER_KEY_COUNT = 1
export const RESERVATION = 1
export const DISTINCT = 2
export const ONCE = 3
export const SHORT_ALGORITHM = 3
export const SHORT_COST = 4
export const SHORT_LIMIT = 5
export const SHORT_WINDOW = 6
export const SHORT_MAX_COST = 7
export const SHORT_PARAMETER = 8
export const SHORT_BAN_STEPS = 9
export const TAKE = 1
export const TRY = 2
export const PEEK = 3
export const REFUND = 4
export const RENEW = 5
export const RESET = 6
export const UNBAN = 7
export const BAN = 8
export const SETTLE = 9
export const HISTORY = 10
export const WITH_TERMS = 10
export const SLIDING_LOG = 1
export const FIXED_WINDOW = 2
export const SLIDING_WINDOW = 3
export const BUCKETS = 4
export const CONCURRENCY = 5
export const OK = 1
export const DAMAGED = 2
export const TOO_NEW = 3
export const ELSEWHERE = 4
export const TAG = 0x6831
export const FOREVER = 9007199254740991

export const NATIVE = `local encode, decode = struct.pack, struct.unpack
local args = cjson.decode(ARGV[1])
`

export const PORTABLE = `local unpack = table.unpack or unpack
local byte, char, floor = string.byte, string.char, math.floor
local function encodeDouble(number)
local sign, exponent, fraction = 0, 0, 0
if number < 0 or 1 / number < 0 then sign, number = 2048, -number end
if number ~= number then
exponent, fraction = 2047, 2 ^ 51
elseif number == 1 / 0 then
exponent = 2047
elseif number >= 2 ^ -1022 then
local power = math.min(floor(math.log(number) / math.log(2)), 1023)
while number < 2 ^ power do power = power - 1 end
while number / 2 ^ power >= 2 do power = power + 1 end
exponent, fraction = power + 1023, (number / 2 ^ power - 1) * 2 ^ 52
else
fraction = number * 2 ^ 1022 * 2 ^ 52
end
local bytes = {floor((sign + exponent) / 16), 0, 0, 0, 0, 0, 0, 0}
for at = 8, 2, -1 do
local rest = floor(fraction / 256)
bytes[at], fraction = fraction - rest * 256, rest
end
bytes[2] = bytes[2] + exponent % 16 * 16
return char(unpack(bytes))
end
local function decodeDouble(text, at)
local bytes = {byte(text, at, at + 7)}
local exponent, fraction = bytes[1] % 128 * 16 + floor(bytes[2] / 16), bytes[2] % 16
for index = 3, 8 do fraction = fraction * 256 + bytes[index] end
local number = fraction / 2 ^ 52
if exponent == 2047 then
number = fraction == 0 and 1 / 0 or 0 / 0
elseif exponent == 0 then
number = number * 2 ^ -1022
else
number = (1 + number) * 2 ^ (exponent - 1023)
end
return bytes[1] < 128 and number or -number
end
local function encode(layout, ...)
local values, at = {...}, 0
for kind in string.gmatch(layout, '%a') do
at = at + 1
if kind == 'd' then
values[at] = encodeDouble(values[at])
elseif kind == 'H' then
values[at] = char(floor(values[at] / 256), values[at] % 256)
end
end
return table.concat(values)
end
local function decode(layout, text, from)
local values, at = {}, from or 1
for kind in string.gmatch(layout, '%a') do
if kind == 'd' then
values[#values + 1] = decodeDouble(text, at)
at = at + 8
else
values[#values + 1] = byte(text, at) * 256 + byte(text, at + 1)
at = at + 2
end
end
return unpack(values)
end
local args = {}
for word in string.gmatch(string.sub(ARGV[1], 2, -2), '[^,]+') do
args[#args + 1] = word ~= 'false' and tonumber(word) + 0.0
end
`

export const MAIN = `local call, format = redis.call, string.format
local floor, min, max = math.floor, math.min, math.max
local clock = call('TIME')
local seconds, microseconds = clock[1], clock[2]
local serverNow = seconds * 1000 + floor(microseconds / 1000)
local keysAreArguments = #ARGV > 1
local keys = keysAreArguments and ARGV or KEYS
local stored = false
local slotIsMoving = false
local spareMs = 0
local serial, isShort = args[1], args[3]
if isShort then
stored = call('MGET', KEYS[1], KEYS[2], KEYS[3])
elseif keysAreArguments then
stored = {call('GET', KEYS[1])}
slotIsMoving = redis.pcall('MGET', KEYS[1], KEYS[1] .. '+').err
else
for first = 1, #keys, 4000 do
local last = min(first + 4000 - 1, #keys)
local values_ do
local values = redis.pcall('MGET', unpack(keys, first, last))
if stored then
for at = 1, #values do stored[first + at - 1] = values[at] end
else
stored = values
end
values_ = values
end
local values = values_
if values.err then return values end
end
end
local lastReply = stored[1]
local lastSerial = lastReply and tonumber(string.match(lastReply, '^%d+')) or 0
if lastSerial == serial then return lastReply end
if lastSerial > serial or serverNow >= args[2] or (not isShort and serverNow < args[4]) then
return format('%d,%d', serial, serverNow)
end
local function loadAlgorithm(id)
if id == 1 then
local FIRST, WIDTH, sub = 11, 16, string.sub
local function refund(state, total, now, cost, mark)
for at = #state - WIDTH + 1, FIRST, -WIDTH do
local held, expiry = decode('>dd', state, at)
if expiry <= mark then
if mark <= now or expiry ~= mark then return false end
local returned = min(cost, held)
if returned == total then return '', now end
local entry = held > returned and encode('>dd', held - returned, expiry) or ''
state = encode('>Hd', 0x6831, total - returned) .. sub(state, FIRST, at - 1) .. entry .. sub(state, at + WIDTH)
if #state < FIRST then return end
return state, (decode('>d', state, #state - 7))
end
end
return false
end
return function(state, now, cost, limit, window, maxCost, resolution, action, mark)
local used, head, last, lastCost, latest = 0, FIRST, 0, 0, now
if state then
last = #state - WIDTH + 1
if last < FIRST or (last - FIRST) % WIDTH ~= 0 then return end
local tag, total, held, expiry = decode('>Hddd', state)
lastCost, latest = held, expiry
if last > FIRST then lastCost, latest = decode('>dd', state, last) end
if not (tag == 0x6831 and lastCost > 0 and total > 0 and total + latest < math.huge) then return end
if latest > now then
if action == 4 then return refund(state, total, now, cost, mark) end
used = total
while expiry <= now do
used, head = used - held, head + WIDTH
held, expiry = decode('>dd', state, head)
end
if not (used >= lastCost) then return end
end
end
if action >= 4 then return false end
local changed, wait, before = false, 0, latest
if cost > maxCost then
wait = 9007199254740991
elseif used + cost > limit then
local excess = cost - (limit - used)
for at = head, last, WIDTH do
local held, expiry = decode('>dd', state, at)
excess, wait = excess - held, expiry - now
if excess <= 0 then break end
end
if not (excess <= 0 and wait > 0) then return end
elseif action == 1 and cost > 0 then
local expiry = (resolution == 1 and now or math.ceil(math.ceil(now / resolution) * resolution)) + window
used = used + cost
if latest <= now then
changed, latest = encode('>Hddd', 0x6831, used, cost, expiry), expiry
elseif latest >= expiry then
changed = encode('>Hdc0dd', 0x6831, used, sub(state, head, last - 1), lastCost + cost, latest)
else
changed, latest = encode('>Hdc0dd', 0x6831, used, sub(state, head), cost, expiry), expiry
end
end
return changed, latest, limit - used, used > 0 and latest - now or 0, wait, latest == before
end
elseif id == 2 then
return function(state, now, cost, limit, window, maxCost, periodEnd, action, mark)
local count, ends = 0, now
if state then
if #state ~= 18 then return end
local tag
tag, count, ends = decode('>Hdd', state)
if not (tag == 0x6831 and count >= 0 and count <= 9007199254740991 and ends <= 9007199254740991) then return end
end
if action >= 4 then
if action ~= 4 or ends <= now or ends ~= mark then return false end
return encode('>Hdd', 0x6831, max(0, count - cost), ends), ends
end
local live = ends > now
if not live then
count, ends = 0, periodEnd ~= 0 and periodEnd or (floor(now / window) + 1) * window
end
local changed, wait = false, 0
if cost > maxCost then
wait = 9007199254740991
elseif count + cost > limit then
wait = ends - now
elseif action == 1 and cost > 0 then
count = count + cost
changed = encode('>Hdd', 0x6831, count, ends)
end
return changed, ends, limit - count, count > 0 and ends - now or 0, wait, live
end
elseif id == 3 then
local divide
do
divide = function(a, b, add, divisor)
if a * b + math.abs(add) <= 9007199254740991 then
local quotient = floor((a * b + add) / divisor)
return quotient, a * b + add - quotient * divisor
end
local function split(number)
local rest = math.fmod(number, divisor)
local whole = (number - rest) / divisor
if rest < 0 then return whole - 1, rest + divisor end
return whole, rest
end
local function sum(whole, rest, otherWhole, otherRest)
if rest >= divisor - otherRest then return whole + otherWhole + 1, rest - (divisor - otherRest) end
return whole + otherWhole, rest + otherRest
end
local quotient, remainder = split(add)
local whole, rest = split(b)
while a > 0 do
if a % 2 == 1 then quotient, remainder = sum(quotient, remainder, whole, rest) end
whole, rest = sum(whole, rest, whole, rest)
a = floor(a / 2)
end
return quotient, remainder
end
end
return function(state, now, cost, limit, window, maxCost, _, action, mark)
local previous, current, expiry = 0, 0, now
if state then
if #state ~= 26 then return end
local tag
tag, previous, current, expiry = decode('>Hddd', state)
if not (tag == 0x6831 and previous >= 0 and current >= 0 and previous + current + expiry < math.huge) then return end
end
if action >= 4 then
if action ~= 4 or expiry <= now or mark <= now then return false end
if mark == expiry then current = max(0, current - cost)
elseif mark == expiry - window then previous = max(0, previous - cost)
else return false end
return encode('>Hddd', 0x6831, previous, current, expiry), expiry
end
local ends = (floor(now / window) + 1) * window
if expiry <= now then previous, current = 0, 0
elseif expiry == ends then previous, current = current, 0
else ends = expiry - window end
local carried = divide(previous, min(ends - now, window), window - 1, window)
local room = limit - current - cost
local changed, wait = false, 0
if cost > maxCost then
wait = 9007199254740991
elseif room < 0 then
wait = ends + window - divide(limit - cost, window, 0, current) - now
elseif carried > room then
wait = ends - divide(room, window, 0, previous) - now
elseif action == 1 and cost > 0 then
current = current + cost
changed = encode('>Hddd', 0x6831, previous, current, ends + window)
end
local reset = current > 0 and ends + window - now or previous > 0 and ends - now or 0
return changed, ends + window, limit - current - carried, reset, wait, expiry == ends + window
end
elseif id == 4 then
local divide
do
divide = function(a, b, add, divisor)
if a * b + math.abs(add) <= 9007199254740991 then
local quotient = floor((a * b + add) / divisor)
return quotient, a * b + add - quotient * divisor
end
local function split(number)
local rest = math.fmod(number, divisor)
local whole = (number - rest) / divisor
if rest < 0 then return whole - 1, rest + divisor end
return whole, rest
end
local function sum(whole, rest, otherWhole, otherRest)
if rest >= divisor - otherRest then return whole + otherWhole + 1, rest - (divisor - otherRest) end
return whole + otherWhole, rest + otherRest
end
local quotient, remainder = split(add)
local whole, rest = split(b)
while a > 0 do
if a % 2 == 1 then quotient, remainder = sum(quotient, remainder, whole, rest) end
whole, rest = sum(whole, rest, whole, rest)
a = floor(a / 2)
end
return quotient, remainder
end
end
local function timeOfGaining(tokens, time, progress, limit, window)
if tokens == 0 or limit == 0 then return time end
return min(9007199254740991, time + divide(tokens, window, limit - 1 - progress, limit))
end
return function(state, now, cost, limit, window, maxCost, kind, action, mark)
local time, spent, progress, fullAt = now, 0, 0, now
if state then
if #state ~= 34 then return end
local tag, since, wasSpent, wasProgress, stored = decode('>Hdddd', state)
local sound = wasSpent >= 0 and wasSpent <= 9007199254740991 and wasProgress >= 0 and wasProgress < window
if not (tag == 0x6831 and sound and since >= -9007199254740991 and since <= stored and stored <= 9007199254740991) then return end
fullAt = stored
if fullAt > now and kind == 2 then
local refills = floor(max(0, now - since) / window)
time, spent = since + refills * window, wasSpent > 0 and wasSpent or -wasProgress
if refills > 0 then spent = max(0, spent - refills * limit) end
elseif fullAt > now then
time = max(now, since)
local gained, rest = divide(time - since, limit, wasProgress, window)
if gained < wasSpent then spent, progress = wasSpent - gained, rest end
end
end
if kind == 2 then
if action > 4 then return false end
local changed, wait, lacking = false, 0, cost - (maxCost - spent)
if action ~= 4 and lacking > 0 then
wait = cost > maxCost and 9007199254740991 or min(time + math.ceil(lacking / limit) * window, fullAt) - now
elseif action == 4 or (action == 1 and cost > 0) then
spent = max(spent + (action == 4 and -cost or cost), 1 - window)
if spent > 0 or fullAt <= now then
fullAt = min(9007199254740991, max(now, time) + math.ceil((spent > 0 and spent or max(maxCost, 1)) / limit) * window)
end
changed = encode('>Hdddd', 0x6831, time, max(0, spent), spent < 0 and -spent or 0, fullAt)
end
return changed, fullAt, maxCost - spent, time + window - now, wait
end
if action >= 4 then
if action ~= 4 or fullAt <= now or mark <= time or (kind == 1 and mark ~= fullAt) then return false end
spent = spent - min(cost, divide(mark - time, limit, window - 1, window), spent)
if spent == 0 then return '', now end
fullAt = timeOfGaining(spent, time, progress, limit, window)
return encode('>Hdddd', 0x6831, time, spent, progress, fullAt), fullAt
end
local changed, wait = false, 0
local lacking = cost - (maxCost - spent)
if cost > maxCost then
wait = 9007199254740991
elseif lacking > 0 then
wait = min(timeOfGaining(lacking, time, progress, limit, window), fullAt) - now
elseif cost > 0 then
if kind == 1 and spent > 0 then
wait = now - min(timeOfGaining(spent, time, progress, limit, window), fullAt)
end
if action == 1 then
spent = spent + cost
fullAt = timeOfGaining(spent, time, progress, limit, window)
changed = encode('>Hdddd', 0x6831, time, spent, progress, fullAt)
end
end
local reset = spent > 0 and min(timeOfGaining(spent, time, progress, limit, window), fullAt) - now or 0
return changed, fullAt, maxCost - spent, reset, wait
end
elseif id == 5 then
local FIRST, WIDTH, IDS_PER_MS, sub = 19, 24, 1024, string.sub
local function withLease(newest, expiry, leases, id, cost)
return encode('>Hddc0ddd', 0x6831, newest, expiry, leases, id, cost, expiry)
end
return function(state, now, cost, limit, window, maxCost, _, action, mark)
local newest, expiry, held, head, latest = 0, now, 0, nil, now
if state then
if #state < FIRST - 1 or (#state - FIRST + 1) % WIDTH ~= 0 then return end
local tag
tag, newest, expiry = decode('>Hdd', state)
if not (tag == 0x6831 and newest <= math.huge and expiry <= 9007199254740991) then return end
for at = FIRST, #state, WIDTH do
local id, size, ends = decode('>ddd', state, at)
if not (size > 0 and size <= 9007199254740991 and ends <= expiry) then return end
if ends > now then
if action >= 4 and id == mark then
local others = sub(state, FIRST, at - 1) .. sub(state, at + WIDTH)
if action == 4 then return encode('>Hddc0', 0x6831, newest, expiry, others), expiry end
expiry = max(expiry, now + window)
return withLease(newest, expiry, others, id, size), expiry
end
held, head, latest = held + size, head or at, ends
end
end
end
if action >= 4 then return false end
local changed, wait = false, 0
if cost > maxCost then
wait = 9007199254740991
elseif held + cost > limit then
local excess = cost - (limit - held)
for at = head, #state, WIDTH do
local _, size, ends = decode('>ddd', state, at)
excess, wait = excess - size, ends - now
if excess <= 0 then break end
end
elseif action == 1 and cost > 0 then
newest = max(now * IDS_PER_MS, (expiry > now and newest or 0) + 1)
expiry = max(expiry, now + window)
changed = withLease(newest, expiry, head and sub(state, head) or '', newest, cost)
held, latest = held + cost, expiry
end
return changed, expiry, limit - held, held > 0 and latest - now or 0, wait, false, newest
end
end
end
if isShort then
if not stored[2] then
local text_ do
local algorithm, limit, window, maxCost, parameter = args[3], args[5], args[6], args[7], args[8]
local step, name, state = loadAlgorithm(algorithm), KEYS[3], stored[3]
local now, cost = serverNow, args[4]
local changed_, remaining_, reset_ do
local changed, expiry, remaining, reset, wait, sameExpiry, mark =
step(state, now, cost, limit, window, maxCost, parameter, 1)
local passes = changed and wait == 0 and not mark and expiry == now + reset and reset > 0 and reset <= 9007199254740991
if passes and state then
do
if not sameExpiry or spareMs > 0 then
call('SET', name, changed, 'PX', format('%d', expiry - now + spareMs))
elseif #changed == #state then
call('SETRANGE', name, '0', changed)
else
call('SET', name, changed, 'KEEPTTL')
end
end
elseif passes then
passes = call('SET', name, changed, 'PX', format('%d', reset + spareMs), 'NX')
end
changed_, remaining_, reset_ = passes and changed, remaining, reset
end
local changed, remaining, reset = changed_, remaining_, reset_
text_ = changed and format('%d,%d,1,0,%d,%d', args[1], now, remaining, reset)
end
local text = text_
if text then
do
local name = KEYS[1]
if not lastReply then
local keepMs = string.sub(name, -#'-lasting') == '-lasting' and 360000 or 2000
call('SET', name, text, 'PX', format('%d', args[2] - serverNow + keepMs))
elseif #text == #lastReply then
call('SETRANGE', name, '0', text)
else
call('SET', name, text, 'KEEPTTL')
end
end
return text
end
end
local full_ do
local banStepCount = #args - 9 + 1
local requestCount, now, banMs, keysPerRequest, noSpareMs, meterCount, notBefore = 1, false, 0, 2, 0, 1, 0
local full = {
args[1], args[2], false, notBefore,
requestCount, 1, now, banMs, keysPerRequest, noSpareMs, 3 + 6 + banStepCount,
args[4], meterCount, banStepCount, unpack(args, 9),
}
local algorithm, limit, window, maxCost, parameter = args[3], args[5], args[6], args[7], args[8]
local mark = false
for _, each in ipairs({algorithm, limit, window, maxCost, parameter, mark}) do full[#full + 1] = each end
full_ = full
end
local full = full_
args = full
end
local reply, replySize = {format('%d,%d', serial, serverNow), false, false, false}, 1
local written = {}
local run, key, answer = 5, 2, false
while args[run] do
local left, operation = args[run], args[run + 1]
local now, keyCount = args[run + 2] or serverNow, args[run + 4]
local claim, banMs = run + 7, args[run + 3]
local nextRun = claim + args[run + 6]
spareMs = args[run + 5]
local mayBePlain = not keysAreArguments and operation == 1 and keyCount == 2
and args[claim + 1] == 1
local cost_, meter_ do
local firstMeter = claim + 3 + args[claim + 2]
cost_, meter_ = args[claim], firstMeter, firstMeter + 6 * args[claim + 1]
end
local cost, meter = cost_, meter_
local algorithm, limit, window, maxCost, parameter = args[meter], args[meter + 1], args[meter + 2],
args[meter + 3], args[meter + 4]
local step = mayBePlain and loadAlgorithm(algorithm)
while left > 0 do
if step then
local passed_ do
local sizeBefore = replySize
for banKey = key, key + 2 * (left - 1), 2 do
if stored[banKey] or written[keys[banKey]] then break end
local name = keys[banKey + 1]
local state = written[name]
if state == nil then state = stored[banKey + 1] end
local changed_, remaining_, reset_ do
local changed, expiry, remaining, reset, wait, sameExpiry, mark =
step(state, now, cost, limit, window, maxCost, parameter, 1)
local passes = changed and wait == 0 and not mark and expiry == now + reset and reset > 0 and reset <= 9007199254740991
if passes and state then
do
if not sameExpiry or spareMs > 0 then
call('SET', name, changed, 'PX', format('%d', expiry - now + spareMs))
elseif #changed == #state then
call('SETRANGE', name, '0', changed)
else
call('SET', name, changed, 'KEEPTTL')
end
end
elseif passes then
passes = call('SET', name, changed, 'PX', format('%d', reset + spareMs), 'NX')
end
changed_, remaining_, reset_ = passes and changed, remaining, reset
end
local changed, remaining, reset = changed_, remaining_, reset_
if not changed then break end
written[name] = changed
replySize = replySize + 1
reply[replySize] = format('1,0,%d,%d', remaining, reset)
end
passed_ = replySize - sizeBefore
end
local passed = passed_
key, left = key + passed * keyCount, left - passed
if left == 0 then break end
end
if not answer then
do
local function fetch(first, last)
local values_ do
local values = redis.pcall('MGET', unpack(keys, first, last))
if stored then
for at = 1, #values do stored[first + at - 1] = values[at] end
else
stored = values
end
values_ = values
end
local values = values_
return values.err
end
local function findForeign(names, first)
if call('EXISTS', unpack(names)) == 0 then return end
for _, name in ipairs(names) do
while keys[first] ~= name do first = first + 1 end
if call('EXISTS', name) == 1 then return first end
end
end
local function get(key)
local state = written[keys[key]]
if state == nil then return stored[key] end
return state
end
local function put(key, changed, expiry, now, isBan, sameExpiry)
local name, state = keys[key], get(key)
if expiry <= now then
changed = false
call('DEL', name)
elseif isBan and expiry == 9007199254740991 then
call('SET', name, changed)
else
do
if not sameExpiry or spareMs > 0 then
call('SET', name, changed, 'PX', format('%d', expiry - now + spareMs))
elseif #changed == #state then
call('SETRANGE', name, '0', changed)
else
call('SET', name, changed, 'KEEPTTL')
end
end
end
written[name] = changed
end
local function isNewer(state)
return state and string.find(state, '^h[2-9]')
end
local modules = {false, false, false, false, false, false, false, false}
local function loadModule(id)
local function build()
if id == 6 then
local ban = {}
function ban.read(state, now)
if #state ~= 34 then return end
local tag, offences, manual, ends, expiry = decode('>Hdddd', state)
if not (tag == 0x6831 and offences >= 0 and offences % 1 == 0 and ends <= expiry and expiry <= 9007199254740991) then return end
return ends == 9007199254740991 and 9007199254740991 or max(0, ends - now), manual == 1, expiry > now and offences or 0
end
function ban.escalate(state, now, first, last)
local offences = state and select(3, ban.read(state, now)) or 0
local memory = last > first and 86400000 or 0
for at = first, last do
if last > first and args[at] < 9007199254740991 then memory = max(memory, args[at]) end
end
local ends = min(9007199254740991, now + args[min(first + offences, last)])
local expiry = min(9007199254740991, ends + memory)
return encode('>Hdddd', 0x6831, offences + 1, 0, ends, expiry), expiry
end
function ban.manual(state, now, duration)
local ends = min(9007199254740991, now + duration)
local offences, expiry = 0, ends
if ban.read(state, now) then
local _, had, _, ended, forgotten = decode('>Hdddd', state)
if ended >= ends then return state, forgotten end
if forgotten > now then offences, expiry = had, max(ends, forgotten) end
end
return encode('>Hdddd', 0x6831, offences, 1, ends, expiry), expiry
end
return ban
elseif id == 7 then
return function(claim, claimsEnd, key, now, isDryRun)
local started = {}
while claim < claimsEnd do
local cost_, firstMeter_, nextClaim_ do
local firstMeter = claim + 3 + args[claim + 2]
cost_, firstMeter_, nextClaim_ = args[claim], firstMeter, firstMeter + 6 * args[claim + 1]
end
local cost, firstMeter, nextClaim = cost_, firstMeter_, nextClaim_
local banKey, refused, tooCostly = key, false, false
if args[claim + 2] > 0 then
for meter = firstMeter, nextClaim - 1, 6 do
key = key + 1
local algorithm, limit, window, maxCost, parameter = args[meter], args[meter + 1], args[meter + 2],
args[meter + 3], args[meter + 4]
local _, _, _, _, wait = loadModule(algorithm)(get(key), now, cost, limit, window, maxCost, parameter, 2)
refused, tooCostly = refused or wait > 0, tooCostly or cost > maxCost
end
end
if refused and not tooCostly then
local state, expiry = loadModule(6).escalate(get(banKey), now, claim + 3, firstMeter - 1)
if not isDryRun then put(banKey, state, expiry, now, true) end
started[banKey] = loadModule(6).read(state, now)
end
claim, key = nextClaim, banKey + 1 + args[claim + 1]
end
return started
end
else
return function(operation, claim, claimsEnd, key, keyCount, now, banMs)
for each = key, key + keyCount - 1 do
if isNewer(get(each)) then return nil, each end
end
local ok = false
while claim < claimsEnd do
local cost_, firstMeter_, nextClaim_ do
local firstMeter = claim + 3 + args[claim + 2]
cost_, firstMeter_, nextClaim_ = args[claim], firstMeter, firstMeter + 6 * args[claim + 1]
end
local cost, firstMeter, nextClaim = cost_, firstMeter_, nextClaim_
if operation == 8 then
local ban, expiry = loadModule(6).manual(banMs < 0 and get(key) or '', now, math.abs(banMs))
put(key, ban, expiry, now, true)
ok = true
elseif operation > 5 then
local bannedMs, isManual = loadModule(6).read(get(key) or '', now)
if operation == 7 or not isManual then put(key, false, now, now) end
ok = ok or operation == 6 or (bannedMs or 0) > 0
end
for meter = firstMeter, nextClaim - 1, 6 do
key = key + 1
local mark = args[meter + 5]
if operation == 6 then
put(key, false, now, now)
elseif operation <= 5 and mark then
local algorithm, limit, window, maxCost, parameter = args[meter], args[meter + 1], args[meter + 2],
args[meter + 3], args[meter + 4]
local step = loadModule(algorithm)
local changed, expiry = step(get(key), now, cost, limit, window, maxCost, parameter, operation, mark)
if changed == nil then return nil, key end
if changed then
put(key, changed, expiry, now)
ok = true
end
end
end
claim, key = nextClaim, key + 1
end
return ok
end
end
end
modules[id] = modules[id] or (id < 6 and loadAlgorithm(id) or build())
return modules[id]
end
local charges = {false, false, false, false}
local function measure(claim, claimsEnd, key, now, action, shift, isRepeat)
local fits, banned, charge, firstKey, missing = true, false, 1, key, false
while claim < claimsEnd do
local cost_, firstMeter_, nextClaim_ do
local firstMeter = claim + 3 + args[claim + 2]
cost_, firstMeter_, nextClaim_ = args[claim], firstMeter, firstMeter + 6 * args[claim + 1]
end
local cost, firstMeter, nextClaim = cost_, firstMeter_, nextClaim_
local ban, bannedMs = get(key), 0
if ban then
bannedMs = loadModule(6).read(ban, now)
if not bannedMs then return nil, key end
banned = banned or bannedMs > 0
end
reply[key + shift] = bannedMs > 0 and format('%d', bannedMs) or '0'
for meter = firstMeter, nextClaim - 1, 6 do
key = key + 1
local algorithm, limit, window, maxCost, parameter = args[meter], args[meter + 1], args[meter + 2],
args[meter + 3], args[meter + 4]
local step, state = modules[algorithm] or loadModule(algorithm), get(key)
local changed, expiry, remaining, reset, wait, sameExpiry, mark =
step(state, now, cost, limit, window, maxCost, parameter, action)
if changed == nil then return nil, key end
if not state and cost > 0 and not isRepeat and written[keys[key]] == nil then
missing = missing or {}
missing[#missing + 1] = keys[key]
end
if not (reset >= 0 and reset <= 2 * 9007199254740991 and wait <= 2 * 9007199254740991) then return nil, key end
if changed then
charges[charge], charges[charge + 1] = key, changed
charges[charge + 2], charges[charge + 3] = expiry, sameExpiry
charge = charge + 4
end
fits = fits and wait <= 0
reply[key + shift] = wait == 0 and not mark and expiry == now + reset and format('%d,%d', remaining, reset)
or format('%d,%d,%d,%d', remaining, -1 - reset, wait, changed and (mark or expiry) or 0)
end
claim, key = nextClaim, key + 1
end
local foreign = missing and findForeign(missing, firstKey)
if foreign then return nil, foreign end
return fits and not banned, charge - 1, banned
end
local withTerms
answer = function(operation, claim, claimsEnd, key, keyCount, now, banMs)
replySize = replySize + 1
if keysAreArguments and (slotIsMoving or fetch(key, key + keyCount - 1)) then
reply[replySize] = format('%d,0', 4)
return
end
local ok, detail, banned
local shift = replySize + 1 - key
local isDryRun = operation < 0
if isDryRun then operation = -operation end
if operation > 10 then
if not withTerms then
do
local function readClaimsWithTerms(claim, claimsEnd, key, keyCount)
local claims, terms, sideKey = {}, claimsEnd, key + keyCount
while claim < claimsEnd do
local cost_, firstMeter_, nextClaim_ do
local firstMeter = claim + 3 + args[claim + 2]
cost_, firstMeter_, nextClaim_ = args[claim], firstMeter, firstMeter + 6 * args[claim + 1]
end
local cost, firstMeter, nextClaim = cost_, firstMeter_, nextClaim_
local meters = {at = claim, ends = nextClaim, key = key, cost = cost, terms = terms, noteKey = false}
local periods = terms + 8
for meter = firstMeter, nextClaim - 1, 6 do
key = key + 1
local historyKey = args[periods] and sideKey
meters[#meters + 1] = {at = meter, key = key, periods = periods, historyKey = historyKey}
periods, sideKey = periods + 7, historyKey and sideKey + 1 or sideKey
end
if args[terms + 3] then meters.noteKey, sideKey = sideKey, sideKey + 1 end
claims[#claims + 1] = meters
claim, key, terms = nextClaim, key + 1, periods
end
return claims
end
local writeSet = false
local unsoundKey = false
local function getForWriting(key)
local state, name = get(key), keys[key]
if not state and written[name] == nil and findForeign({name}, key) then unsoundKey = key end
return state
end
local function stage(key, state, expiry, sameExpiry, offset, patch)
writeSet[#writeSet + 1] = {key, state, expiry, sameExpiry, offset, patch}
end
local function commit(now)
for _, write in ipairs(writeSet) do
local key, state, expiry, sameExpiry, offset, patch = unpack(write, 1, 6)
if patch and spareMs == 0 then
call('SETRANGE', keys[key], format('%d', offset), patch)
written[keys[key]] = state
else
put(key, state, expiry, now, false, sameExpiry)
end
end
end
local historyModule, notesModule
local function loadHistory()
if not historyModule then
do
local FIRST, WIDTH, sub = 11, 32, string.sub
local history = {}
local function read(totals, at)
local from, to, used, size = decode('>dddd', totals.state, at)
local hasTimes = from >= -9007199254740991 and from < to and to <= 9007199254740991
if hasTimes and used >= 0 and used <= 9007199254740991 and size >= 0 and size <= 9007199254740991 then return from, to, used, size end
unsoundKey = totals.key
return 0, 1, 0, 0
end
local function locate(totals, time)
local at = #totals.state + 1
while at > totals.head do
local _, to = read(totals, at - WIDTH)
if to <= time then return at, to end
at = at - WIDTH
end
return at, -math.huge
end
local function save(totals, at, width, period)
local state, head = totals.state, totals.head
local last = at + width > #state and period or state
local expiry = decode('>d', last, #last - 23) + totals.keepMs
if expiry <= totals.now then return end
local inPlace = width > 0 and head == FIRST and expiry == totals.expiry
local before = inPlace and sub(state, 1, at - 1) or encode('>Hd', 0x6831, expiry) .. sub(state, head, at - 1)
stage(totals.key, before .. period .. sub(state, at + width), expiry, false, at - 1, inPlace and period)
end
function history.open(meter, now)
local key, keepMs = meter.historyKey, args[meter.periods]
local totals = {key = key, state = '', head = 1, expiry = now, keepMs = keepMs, now = now, meter = meter}
local state = getForWriting(key)
if not state then return totals end
local tag, expiry
if #state > FIRST and (#state - FIRST + 1) % WIDTH == 0 then tag, expiry = decode('>Hd', state) end
if not (tag == 0x6831 and expiry < math.huge) then
unsoundKey = key
elseif expiry > now then
totals.state, totals.head, totals.expiry = state, FIRST, expiry
while totals.head < #state and select(2, read(totals, totals.head)) + keepMs <= now do
totals.head = totals.head + WIDTH
end
end
return totals
end
function history.endAt(totals, time, which)
local at, start = locate(totals, time)
local nextFrom, nextTo = math.huge, math.huge
if at < #totals.state then nextFrom, nextTo = read(totals, at) end
if nextFrom <= time then return nextTo end
local period = totals.meter.periods + which
local from, to = args[period], args[period + 1]
return min(start > from and to - start < 2412000000 and args[period + 2] or to, nextFrom)
end
function history.add(totals, which, ends, cost, counter)
local meter = totals.meter
local at, start = locate(totals, ends - 1)
local from, to, used, width = math.huge, ends, 0, WIDTH
if at < #totals.state then from, to, used = read(totals, at) end
if from >= ends then from, to, used, width = max(args[meter.periods + which], start), ends, 0, 0 end
used = min(max(used + cost, counter and decode('>d', counter, 3) or 0), 9007199254740991)
save(totals, at, width, encode('>dddd', from, to, used, args[meter.at + 1]))
end
function history.subtract(totals, ends, cost)
local at = locate(totals, ends - 1)
if at > #totals.state then return false end
local from, to, used, size = read(totals, at)
if from >= ends then return false end
save(totals, at, WIDTH, encode('>dddd', from, to, max(0, used - cost), size))
return true
end
function history.list(totals)
local items = {false}
for at = totals.head, #totals.state, WIDTH do items[#items + 1] = format('%d,%d,%d,%d', read(totals, at)) end
items[1] = format('%d', #items - 1)
return table.concat(items, ',')
end
historyModule = history
end
end
return historyModule
end
local function loadNotes()
if not notesModule then
do
local FIRST, HEAD, sub = 27, 24, string.sub
local notes = {}
local function padding(count)
return string.rep(encode('>d', 0), count)
end
local function rebuild(list, slots)
local entries, width, kept, pad = list.entries, HEAD + 8 * list.slots, {}, padding(slots - list.slots)
list.soonest, list.latest = math.huge, list.now
for at = 1, #entries, width do
local expiry = decode('>d', entries, at + 8)
if expiry > list.now and expiry < math.huge then
kept[#kept + 1] = sub(entries, at, at + width - 1) .. pad
list.soonest, list.latest = min(list.soonest, expiry), max(list.latest, expiry)
elseif expiry ~= expiry or expiry == math.huge then
unsoundKey = list.key
end
end
list.entries, list.slots = table.concat(kept), slots
end
local function locate(list)
local token, width, at = encode('>d', args[list.terms + 4]), HEAD + 8 * list.slots, 0
repeat
at = string.find(list.entries, token, at + 1, true)
until not at or (at - 1) % width == 0
return at
end
local function save(list)
if list.entries == '' then return stage(list.key, false, list.now) end
stage(list.key, encode('>Hddd', 0x6831, list.slots, list.soonest, list.latest) .. list.entries, list.latest)
end
function notes.open(claim, now)
local key = claim.noteKey
local list = {key = key, terms = claim.terms, now = now, entries = '', slots = 0, soonest = math.huge, latest = now}
local state = getForWriting(key)
if not state then return list end
local tag, slots, soonest, latest
if #state > FIRST then tag, slots, soonest, latest = decode('>Hddd', state) end
local hasHeader = tag == 0x6831 and slots >= 0 and slots % 1 == 0 and soonest <= latest and latest < math.huge
if not (hasHeader and (#state - FIRST + 1) % (HEAD + 8 * slots) == 0) then
unsoundKey = key
elseif latest > now then
list.entries, list.slots, list.soonest, list.latest = sub(state, FIRST), slots, soonest, latest
if soonest <= now then rebuild(list, slots) end
end
return list
end
function notes.find(list)
local at = locate(list)
if not at then return end
local length, payload = decode('>d', list.entries, at + 16), {}
local isSound = length >= 0 and length <= list.slots and length % 1 == 0
for index = 1, isSound and length or 0 do
payload[index] = decode('>d', list.entries, at + HEAD + 8 * (index - 1))
isSound = isSound and math.abs(payload[index]) < math.huge
end
if isSound then return payload end
unsoundKey = list.key
end
function notes.add(list, lifeMs, payload)
if #payload > list.slots then rebuild(list, #payload) end
local expiry = list.now + lifeMs
local entry = encode('>ddd', args[list.terms + 4], expiry, #payload)
for _, number in ipairs(payload) do entry = entry .. encode('>d', number) end
local room = (args[list.terms + 6] - 1) * (HEAD + 8 * list.slots)
local others = #list.entries > room and sub(list.entries, #list.entries - room + 1) or list.entries
list.entries = others .. entry .. padding(list.slots - #payload)
list.soonest, list.latest = min(list.soonest, expiry), max(list.latest, expiry)
save(list)
end
function notes.remove(list)
local at = locate(list)
while at do
list.entries = sub(list.entries, 1, at - 1) .. sub(list.entries, at + HEAD + 8 * list.slots)
at = locate(list)
end
save(list)
end
notesModule = notes
end
end
return notesModule
end
local take, settle
local function changeSideStates(operation, claims, now)
local changed = false
for _, claim in ipairs(claims) do
if operation == 6 and claim.noteKey then
if isNewer(get(claim.noteKey)) then unsoundKey = claim.noteKey end
stage(claim.noteKey, false, now)
end
for _, meter in ipairs(claim) do
local mark = args[meter.at + 5]
if operation == 4 and meter.historyKey and mark then
changed = loadHistory().subtract(loadHistory().open(meter, now), mark, claim.cost) or changed
end
end
end
return changed
end
withTerms = function(operation, claim, claimsEnd, key, keyCount, now, shift, isDryRun)
local claims = readClaimsWithTerms(claim, claimsEnd, key, keyCount)
local ok, detail, banned
writeSet, unsoundKey = {}, false
if operation < 4 then
if not take then
do
local function stageClaim(claim, now)
local payload = {claim.cost}
for index = 1, claim.cost > 0 and #claim or 0 do
local meter, charge = claim[index], 1 + (index - 1) * 4
local state, expiry = charges[charge + 1], charges[charge + 2]
stage(meter.key, state, expiry, charges[charge + 3])
if meter.totals then loadHistory().add(meter.totals, 1, expiry, claim.cost, state) end
payload[index + 1] = args[meter.at] == 5 and decode('>d', state, 3) or expiry
end
if #claim > 0 and args[claim.terms + 3] == 1 then
local notes = loadNotes()
notes.add(notes.open(claim, now), args[claim.terms + 5], payload)
end
end
take = function(claims, now, shift)
local fits, banned, chargesLength = true, false, 0
for _, claim in ipairs(claims) do
local action = args[claim.terms] and 2 or 1
for _, meter in ipairs(claim) do
if meter.historyKey and action == 1 and claim.cost > 0 then
meter.totals = loadHistory().open(meter, now)
args[meter.at + 4] = loadHistory().endAt(meter.totals, now, 1)
end
end
local ok, detail, isBanned = measure(claim.at, claim.ends, claim.key, now, action, shift)
if ok == nil then return nil, detail end
fits, banned, chargesLength = fits and ok, banned or isBanned, chargesLength + detail
if fits and action == 1 then stageClaim(claim, now) end
end
return fits, chargesLength, banned
end
end
end
ok, detail, banned = take(claims, now, shift)
elseif operation == 9 then
if not settle then
do
local function stepUnbounded(meter, state, now, cost, action, mark, ownParameter)
local algorithm, limit, window, _, parameter = args[meter], args[meter + 1], args[meter + 2],
args[meter + 3], args[meter + 4]
if algorithm ~= 4 then limit = 9007199254740991 end
return loadModule(algorithm)(state, now, cost, limit, window, 9007199254740991, ownParameter or parameter, action, mark)
end
local function windowEndAt(meter, at, totals)
if totals then return loadHistory().endAt(totals, at, 4) end
local window = args[meter.at + 2]
if args[meter.at] ~= 2 then return at + window end
return args[meter.periods + 4 + 1] or (floor(at / window) + 1) * window
end
local function force(meter, now, cost, at)
local totals = meter.historyKey and loadHistory().open(meter, now)
local ends = at and at < now and windowEndAt(meter, at, totals)
if ends and ends <= now then
if totals then loadHistory().add(totals, 4, ends, cost) end
return get(meter.key)
end
local state = getForWriting(meter.key)
local _, _, room = stepUnbounded(meter.at, state, now, 0, 2)
if not room or room <= 0 then return state end
cost = min(cost, room)
local parameter = totals and loadHistory().endAt(totals, now, 1)
local isLong = 9007199254740991 - room >= max(args[meter.at + 1], 128)
if isLong and args[meter.at] == 1 then
parameter = max(args[meter.at + 4], args[meter.at + 2] / 128)
end
local changed, expiry, _, _, _, sameExpiry = stepUnbounded(meter.at, state, now, cost, 1, false, parameter)
if not changed then return state end
stage(meter.key, changed, expiry, sameExpiry)
if totals then loadHistory().add(totals, 1, expiry, cost, changed) end
return expiry > now and changed
end
local function refund(meter, now, cost, mark)
if meter.historyKey then loadHistory().subtract(loadHistory().open(meter, now), mark, cost) end
local state = get(meter.key)
local changed, expiry = stepUnbounded(meter.at, state, now, cost, 4, mark)
if changed == nil then unsoundKey = meter.key end
if not changed then return state end
stage(meter.key, changed, expiry)
return expiry > now and changed
end
settle = function(claim, now)
local terms, ok = claim.terms, true
local cost, actual = claim.cost, args[terms + 1]
local kind, lifeMs = args[terms + 3], args[terms + 5]
local notes = kind and loadNotes()
local list = notes and notes.open(claim, now)
local found = list and notes.find(list)
if kind == 1 then
ok, cost = found ~= nil, found and found[1] or actual
if found then notes.remove(list) end
elseif kind == 3 then
ok = not found or found[1] == args[terms + 7]
if not found then notes.add(list, lifeMs, {args[terms + 7]}) end
elseif found then
actual = 0
end
local text, longestReset = '0', 0
for index, meter in ipairs(claim) do
local state, mark = get(meter.key), args[meter.at + 5]
if kind == 1 then mark = found and found[index + 1] end
if actual > cost then
state = force(meter, now, actual - cost, args[terms + 2])
elseif actual < cost and mark then
state = refund(meter, now, cost - actual, mark)
end
local _, _, remaining, reset, wait = stepUnbounded(meter.at, state, now, 0, 2)
if not (reset and reset >= 0 and reset <= 2 * 9007199254740991 and wait <= 2 * 9007199254740991) then return nil, meter.key end
local expiry = state and decode('>d', state, #state - 7) or now
text = text .. format(',%d,%d,%d,%d', remaining, -1 - reset, wait, expiry > now and expiry or 0)
longestReset = max(longestReset, reset)
end
if kind == 2 and actual > 0 and longestReset > 0 then notes.add(list, min(longestReset, lifeMs), {}) end
return ok, text
end
end
end
ok, detail = settle(claims[1], now)
elseif operation == 10 then
local meter = claims[1][1]
ok, detail = true, meter.historyKey and loadHistory().list(loadHistory().open(meter, now)) or '0'
else
local hasChangedTotal = changeSideStates(operation, claims, now)
if not unsoundKey then ok, detail = loadModule(8)(operation, claim, claimsEnd, key, keyCount, now) end
if ok == false then ok = hasChangedTotal end
end
if unsoundKey then return nil, unsoundKey end
if (ok and not isDryRun) or (ok == false and operation == 9) then commit(now) end
return ok, detail, banned
end
end
end
operation, keyCount = operation - 10, args[claimsEnd - 1]
claimsEnd = claim + args[claimsEnd - 2]
ok, detail, banned = withTerms(operation, claim, claimsEnd, key, keyCount, now, shift, isDryRun)
elseif operation >= 4 then
ok, detail = loadModule(8)(operation, claim, claimsEnd, key, keyCount, now, banMs)
else
ok, detail, banned = measure(claim, claimsEnd, key, now, operation == 3 and 2 or 1, shift)
if ok and not isDryRun then
for charge = 1, detail, 4 do
put(charges[charge], charges[charge + 1], charges[charge + 2], now, false,
charges[charge + 3])
end
end
end
if ok == false and operation < 4 then
if detail > 0 then measure(claim, claimsEnd, key, now, 2, shift, true) end
if operation == 1 and not banned then
local started = loadModule(7)(claim, claimsEnd, key, now, isDryRun)
for banKey, bannedMs in pairs(started) do reply[banKey + shift] = format('%d', -bannedMs) end
end
end
if ok == nil then
reply[replySize] = format('%d,%d', isNewer(get(detail)) and 3 or 2, detail - key)
else
reply[replySize] = ok and '1' or '0'
if operation < 4 then
replySize = replySize + keyCount
elseif operation >= 9 then
replySize = replySize + 1
reply[replySize] = detail
end
end
end
end
end
answer(operation, claim, nextRun, key, keyCount, now, banMs)
key, left = key + keyCount, left - 1
end
run = nextRun
end
local text = table.concat(reply, ',', 1, replySize)
if next(written) then
do
local name = KEYS[1]
if not lastReply then
local keepMs = string.sub(name, -#'-lasting') == '-lasting' and 360000 or 2000
call('SET', name, text, 'PX', format('%d', args[2] - serverNow + keepMs))
elseif #text == #lastReply then
call('SETRANGE', name, '0', text)
else
call('SET', name, text, 'KEEPTTL')
end
end
end
return text
`

-- The totals of a calendar quota, as in src/limits/settling/history.ts.
-- State: its expiry, then the start, end, use and size of each period, oldest first. Periods have one width and never
-- overlap, so a request decodes only those at the two ends.
local FIRST, WIDTH, sub = 11, 32, string.sub

-- February, less a clock change.
SHORTEST_MONTH_MS = 2412000000

local history = {}

local function read(totals, at)
  local from, to, used, size = decode('>dddd', totals.state, at)
  local hasTimes = from >= -FOREVER and from < to and to <= FOREVER
  if hasTimes and used >= 0 and used <= FOREVER and size >= 0 and size <= FOREVER then return from, to, used, size end
  unsoundKey = totals.key
  return 0, 1, 0, 0
end

-- Returns the place of the first period that ends after `time`, and the end of the one before it.
local function locate(totals, time)
  local at = #totals.state + 1
  while at > totals.head do
    local _, to = read(totals, at - WIDTH)
    if to <= time then return at, to end
    at = at - WIDTH
  end
  return at, -math.huge
end

-- Puts `period` in place of the `width` bytes at `at`.
local function save(totals, at, width, period)
  local state, head = totals.state, totals.head
  local last = at + width > #state and period or state
  local expiry = decode('>d', last, #last - 23) + totals.keepMs
  if expiry <= totals.now then return end
  local inPlace = width > 0 and head == FIRST and expiry == totals.expiry
  local before = inPlace and sub(state, 1, at - 1) or encode('>Hd', TAG, expiry) .. sub(state, head, at - 1)
  stage(totals.key, before .. period .. sub(state, at + width), expiry, false, at - 1, inPlace and period)
end

-- `head` is the place of the oldest period that is still kept.
function history.open(meter, now)
  local key, keepMs = meter.historyKey, args[meter.periods + PERIODS_KEEP_MS]
  local totals = {key = key, state = '', head = 1, expiry = now, keepMs = keepMs, now = now, meter = meter}
  local state = getForWriting(key)
  if not state then return totals end
  local tag, expiry
  if #state > FIRST and (#state - FIRST + 1) % WIDTH == 0 then tag, expiry = decode('>Hd', state) end
  if not (tag == TAG and expiry < math.huge) then
    unsoundKey = key
  elseif expiry > now then
    totals.state, totals.head, totals.expiry = state, FIRST, expiry
    while totals.head < #state and select(2, read(totals, totals.head)) + keepMs <= now do
      totals.head = totals.head + WIDTH
    end
  end
  return totals
end

-- The end of the period that holds `time`. `which` says where the arguments have the calendar's period for that time.
function history.endAt(totals, time, which)
  local at, start = locate(totals, time)
  local nextFrom, nextTo = math.huge, math.huge
  if at < #totals.state then nextFrom, nextTo = read(totals, at) end
  if nextFrom <= time then return nextTo end
  local period = totals.meter.periods + which
  local from, to = args[period + PERIOD_FROM], args[period + PERIOD_TO]
  return min(start > from and to - start < SHORTEST_MONTH_MS and args[period + PERIOD_NEXT] or to, nextFrom)
end

-- Adds work to the period that ends at `ends`. `counter` is the fixed window's state, where that was charged too.
function history.add(totals, which, ends, cost, counter)
  local meter = totals.meter
  local at, start = locate(totals, ends - 1)
  local from, to, used, width = math.huge, ends, 0, WIDTH
  if at < #totals.state then from, to, used = read(totals, at) end
  if from >= ends then from, to, used, width = max(args[meter.periods + which + PERIOD_FROM], start), ends, 0, 0 end
  used = min(max(used + cost, counter and decode('>d', counter, 3) or 0), FOREVER)
  save(totals, at, width, encode('>dddd', from, to, used, args[meter.at + METER_LIMIT]))
end

-- Returns whether the period that ends at `ends` is still kept.
function history.subtract(totals, ends, cost)
  local at = locate(totals, ends - 1)
  if at > #totals.state then return false end
  local from, to, used, size = read(totals, at)
  if from >= ends then return false end
  save(totals, at, WIDTH, encode('>dddd', from, to, max(0, used - cost), size))
  return true
end

-- Every period, as the reply has them.
function history.list(totals)
  local items = {false}
  for at = totals.head, #totals.state, WIDTH do items[#items + 1] = format('%d,%d,%d,%d', read(totals, at)) end
  items[1] = format('%d', #items - 1)
  return table.concat(items, ',')
end

return history

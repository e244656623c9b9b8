-- Stages a settle, as src/limits/settling/apply-settle.ts carries one out. Returns whether it is OK, and its claim's
-- part of the reply; or nil and the key whose state is not sound.

EXACT_LOG_ENTRIES = 128

-- Steps a meter as if it had room for anything. A bucket keeps its limit, which is the rate at which it refills.
local function stepUnbounded(meter, state, now, cost, action, mark, ownParameter)
  local algorithm, limit, window, _, parameter = readMeter(meter)
  if algorithm ~= BUCKETS then limit = FOREVER end
  return loadModule(algorithm)(state, now, cost, limit, window, FOREVER, ownParameter or parameter, action, mark)
end

-- The end of the window that held the time `at`.
local function windowEndAt(meter, at, totals)
  if totals then return loadHistory().endAt(totals, at, PERIODS_AT) end
  local window = args[meter.at + METER_WINDOW]
  if args[meter.at + METER_ALGORITHM] ~= FIXED_WINDOW then return at + window end
  return args[meter.periods + PERIODS_AT + PERIOD_TO] or (floor(at / window) + 1) * window
end

-- Charges past the limit if need be. Work whose window is over goes into that period's total alone. Like `refund`, it
-- returns the meter's state as it will be.
local function force(meter, now, cost, at)
  local totals = meter.historyKey and loadHistory().open(meter, now)
  local ends = at and at < now and windowEndAt(meter, at, totals)
  if ends and ends <= now then
    if totals then loadHistory().add(totals, PERIODS_AT, ends, cost) end
    return get(meter.key)
  end
  local state = getForWriting(meter.key)
  local _, _, room = stepUnbounded(meter.at, state, now, 0, LOOK)
  if not room or room <= 0 then return state end
  cost = min(cost, room)
  local parameter = totals and loadHistory().endAt(totals, now, PERIODS_NOW)
  local isLong = FOREVER - room >= max(args[meter.at + METER_LIMIT], EXACT_LOG_ENTRIES)
  if isLong and args[meter.at + METER_ALGORITHM] == SLIDING_LOG then
    -- Past its limit, nothing else keeps a sliding log short.
    parameter = max(args[meter.at + METER_PARAMETER], args[meter.at + METER_WINDOW] / EXACT_LOG_ENTRIES)
  end
  local changed, expiry, _, _, _, sameExpiry = stepUnbounded(meter.at, state, now, cost, CHARGE, false, parameter)
  if not changed then return state end
  stage(meter.key, changed, expiry, sameExpiry)
  if totals then loadHistory().add(totals, PERIODS_NOW, expiry, cost, changed) end
  return expiry > now and changed
end

local function refund(meter, now, cost, mark)
  if meter.historyKey then loadHistory().subtract(loadHistory().open(meter, now), mark, cost) end
  local state = get(meter.key)
  local changed, expiry = stepUnbounded(meter.at, state, now, cost, REFUND, mark)
  if changed == nil then unsoundKey = meter.key end
  if not changed then return state end
  stage(meter.key, changed, expiry)
  return expiry > now and changed
end

return function(claim, now)
  local terms, ok = claim.terms, true
  local cost, actual = claim.cost, args[terms + TERMS_ACTUAL]
  local kind, lifeMs = args[terms + TERMS_NOTE_KIND], args[terms + TERMS_NOTE_LIFE_MS]
  local notes = kind and loadNotes()
  local list = notes and notes.open(claim, now)
  local found = list and notes.find(list)
  if kind == RESERVATION then
    ok, cost = found ~= nil, found and found[1] or actual
    if found then notes.remove(list) end
  elseif kind == ONCE then
    ok = not found or found[1] == args[terms + TERMS_NOTE_OWNER]
    if not found then notes.add(list, lifeMs, {args[terms + TERMS_NOTE_OWNER]}) end
  elseif found then
    actual = 0
  end
  local text, longestReset = '0', 0
  for index, meter in ipairs(claim) do
    local state, mark = get(meter.key), args[meter.at + METER_MARK]
    if kind == RESERVATION then mark = found and found[index + 1] end
    if actual > cost then
      state = force(meter, now, actual - cost, args[terms + TERMS_AT])
    elseif actual < cost and mark then
      state = refund(meter, now, cost - actual, mark)
    end
    local _, _, remaining, reset, wait = stepUnbounded(meter.at, state, now, 0, LOOK)
    if not (reset and reset >= 0 and reset <= 2 * FOREVER and wait <= 2 * FOREVER) then return nil, meter.key end
    -- Every count ends with its expiry.
    local expiry = state and decode('>d', state, #state - 7) or now
    text = text .. format(',%d,%d,%d,%d', remaining, -1 - reset, wait, expiry > now and expiry or 0)
    longestReset = max(longestReset, reset)
  end
  if kind == DISTINCT and actual > 0 and longestReset > 0 then notes.add(list, min(longestReset, lifeMs), {}) end
  return ok, text
end

-- Carries out a request with terms. It returns what `measure` does for a decision, and what change.lua does for a
-- refund or reset. A settle or history returns whether it is OK, and the rest of its answer.
require('settling.claims')
require('settling.write-set')
require('settling.side-modules')

local take, settle

-- Stages what a refund or reset does beside the counts. Returns whether a total has changed.
local function changeSideStates(operation, claims, now)
  local changed = false
  for _, claim in ipairs(claims) do
    if operation == RESET and claim.noteKey then
      if isNewer(get(claim.noteKey)) then unsoundKey = claim.noteKey end
      stage(claim.noteKey, false, now)
    end
    for _, meter in ipairs(claim) do
      local mark = args[meter.at + METER_MARK]
      if operation == REFUND and meter.historyKey and mark then
        changed = loadHistory().subtract(loadHistory().open(meter, now), mark, claim.cost) or changed
      end
    end
  end
  return changed
end

return function(operation, claim, claimsEnd, key, keyCount, now, shift, isDryRun)
  local claims = readClaimsWithTerms(claim, claimsEnd, key, keyCount)
  local ok, detail, banned
  writeSet, unsoundKey = {}, false
  if operation < REFUND then
    if not take then
      take = require('settling.take')
    end
    ok, detail, banned = take(claims, now, shift)
  elseif operation == SETTLE then
    if not settle then
      settle = require('settling.settle')
    end
    ok, detail = settle(claims[1], now)
  elseif operation == HISTORY then
    local meter = claims[1][1]
    ok, detail = true, meter.historyKey and loadHistory().list(loadHistory().open(meter, now)) or '0'
  else
    local hasChangedTotal = changeSideStates(operation, claims, now)
    if not unsoundKey then ok, detail = loadModule(CHANGE)(operation, claim, claimsEnd, key, keyCount, now) end
    if ok == false then ok = hasChangedTotal end
  end
  if unsoundKey then return nil, unsoundKey end
  if (ok and not isDryRun) or (ok == false and operation == SETTLE) then commit(now) end
  return ok, detail, banned
end

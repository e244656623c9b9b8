-- Answers any one request, as src/limits/apply.ts does. Its claims run from `claim` up to `claimsEnd`, and its
-- `keyCount` keys start at `key`.
require('storage')
require('modules')
require('measure')

-- Two outcomes as text, since Lua is slow to write a number out.
OK_ANSWER = '1'
REFUSED_ANSWER = '0'

local withTerms

return function(operation, claim, claimsEnd, key, keyCount, now, banMs)
  replySize = replySize + 1
  if keysAreArguments and (slotIsMoving or fetch(key, key + keyCount - 1)) then
    reply[replySize] = format('%d,0', ELSEWHERE)
    return
  end
  -- The detail is the key with an unsound state when `ok` is nil. Otherwise it is the length of `charges` for a
  -- decision, and the rest of the answer for a settle or history.
  local ok, detail, banned
  local shift = replySize + 1 - key
  local isDryRun = operation < 0
  if isDryRun then operation = -operation end
  if operation > WITH_TERMS then
    if not withTerms then
      withTerms = require('settling.operations')
    end
    operation, keyCount = operation - WITH_TERMS, args[claimsEnd - TRAILER_KEY_COUNT]
    claimsEnd = claim + args[claimsEnd - TRAILER_CLAIMS_LENGTH]
    ok, detail, banned = withTerms(operation, claim, claimsEnd, key, keyCount, now, shift, isDryRun)
  elseif operation >= REFUND then
    ok, detail = loadModule(CHANGE)(operation, claim, claimsEnd, key, keyCount, now, banMs)
  else
    ok, detail, banned = measure(claim, claimsEnd, key, now, operation == PEEK and LOOK or CHARGE, shift)
    if ok and not isDryRun then
      for charge = 1, detail, CHARGE_LENGTH do
        put(charges[charge + CHARGE_KEY], charges[charge + CHARGE_STATE], charges[charge + CHARGE_EXPIRY], now, false,
          charges[charge + CHARGE_SAME_EXPIRY])
      end
    end
  end
  if ok == false and operation < REFUND then
    -- A refusal shows the counts without the charges that would have fitted.
    if detail > 0 then measure(claim, claimsEnd, key, now, LOOK, shift, true) end
    if operation == TAKE and not banned then
      local started = loadModule(START_BANS)(claim, claimsEnd, key, now, isDryRun)
      for banKey, bannedMs in pairs(started) do reply[banKey + shift] = format('%d', -bannedMs) end
    end
  end
  if ok == nil then
    reply[replySize] = format('%d,%d', isNewer(get(detail)) and TOO_NEW or DAMAGED, detail - key)
  else
    reply[replySize] = ok and OK_ANSWER or REFUSED_ANSWER
    if operation < REFUND then
      replySize = replySize + keyCount
    elseif operation >= SETTLE then
      replySize = replySize + 1
      reply[replySize] = detail
    end
  end
end

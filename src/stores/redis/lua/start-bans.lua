-- Starts the bans that a refused take has earned. Returns the length of each, by its key.
return function(claim, claimsEnd, key, now, isDryRun)
  local started = {}
  while claim < claimsEnd do
    local cost, firstMeter, nextClaim = readClaim(claim)
    local banKey, refused, tooCostly = key, false, false
    if args[claim + CLAIM_BAN_STEP_COUNT] > 0 then
      for meter = firstMeter, nextClaim - 1, METER_LENGTH do
        key = key + 1
        local algorithm, limit, window, maxCost, parameter = readMeter(meter)
        local _, _, _, _, wait = loadModule(algorithm)(get(key), now, cost, limit, window, maxCost, parameter, LOOK)
        refused, tooCostly = refused or wait > 0, tooCostly or cost > maxCost
      end
    end
    if refused and not tooCostly then
      local state, expiry = loadModule(BANS).escalate(get(banKey), now, claim + CLAIM_BAN_STEPS, firstMeter - 1)
      if not isDryRun then put(banKey, state, expiry, now, true) end
      started[banKey] = loadModule(BANS).read(state, now)
    end
    claim, key = nextClaim, banKey + 1 + args[claim + CLAIM_METER_COUNT]
  end
  return started
end

-- Refund, renew, reset, unban and ban. The last three replace damaged state, which is how it is repaired.
-- Returns whether anything changed; or nil and the key whose state is not sound.
return function(operation, claim, claimsEnd, key, keyCount, now, banMs)
  for each = key, key + keyCount - 1 do
    if isNewer(get(each)) then return nil, each end
  end
  local ok = false
  while claim < claimsEnd do
    local cost, firstMeter, nextClaim = readClaim(claim)
    if operation == BAN then
      local ban, expiry = loadModule(BANS).manual(banMs < 0 and get(key) or '', now, math.abs(banMs))
      put(key, ban, expiry, now, true)
      ok = true
    elseif operation > RENEW then
      local bannedMs, isManual = loadModule(BANS).read(get(key) or '', now)
      if operation == UNBAN or not isManual then put(key, false, now, now) end
      ok = ok or operation == RESET or (bannedMs or 0) > 0
    end
    for meter = firstMeter, nextClaim - 1, METER_LENGTH do
      key = key + 1
      local mark = args[meter + METER_MARK]
      if operation == RESET then
        put(key, false, now, now)
      elseif operation <= RENEW and mark then
        local algorithm, limit, window, maxCost, parameter = readMeter(meter)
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

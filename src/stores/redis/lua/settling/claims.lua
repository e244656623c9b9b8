-- Reads the claims of a request with terms into tables. A claim is the list of its meters. `at`, `terms` and `periods`
-- are indexes into `args`, and the keys are indexes into `keys`.
function readClaimsWithTerms(claim, claimsEnd, key, keyCount)
  local claims, terms, sideKey = {}, claimsEnd, key + keyCount
  while claim < claimsEnd do
    local cost, firstMeter, nextClaim = readClaim(claim)
    local meters = {at = claim, ends = nextClaim, key = key, cost = cost, terms = terms, noteKey = false}
    local periods = terms + TERMS_LENGTH
    for meter = firstMeter, nextClaim - 1, METER_LENGTH do
      key = key + 1
      local historyKey = args[periods + PERIODS_KEEP_MS] and sideKey
      meters[#meters + 1] = {at = meter, key = key, periods = periods, historyKey = historyKey}
      periods, sideKey = periods + PERIODS_LENGTH, historyKey and sideKey + 1 or sideKey
    end
    if args[terms + TERMS_NOTE_KIND] then meters.noteKey, sideKey = sideKey, sideKey + 1 end
    claims[#claims + 1] = meters
    claim, key, terms = nextClaim, key + 1, periods
  end
  return claims
end

-- Measures a take or try, and stages its charges, totals and reservations. Returns what `measure` does.

-- `charges` has one record for each meter of the claim, or none for a cost of 0.
local function stageClaim(claim, now)
  local payload = {claim.cost}
  for index = 1, claim.cost > 0 and #claim or 0 do
    local meter, charge = claim[index], 1 + (index - 1) * CHARGE_LENGTH
    local state, expiry = charges[charge + CHARGE_STATE], charges[charge + CHARGE_EXPIRY]
    stage(meter.key, state, expiry, charges[charge + CHARGE_SAME_EXPIRY])
    if meter.totals then loadHistory().add(meter.totals, PERIODS_NOW, expiry, claim.cost, state) end
    payload[index + 1] = args[meter.at + METER_ALGORITHM] == CONCURRENCY and decode('>d', state, 3) or expiry
  end
  if #claim > 0 and args[claim.terms + TERMS_NOTE_KIND] == RESERVATION then
    local notes = loadNotes()
    notes.add(notes.open(claim, now), args[claim.terms + TERMS_NOTE_LIFE_MS], payload)
  end
end

return function(claims, now, shift)
  local fits, banned, chargesLength = true, false, 0
  for _, claim in ipairs(claims) do
    local action = args[claim.terms + TERMS_DEFERRED] and LOOK or CHARGE
    for _, meter in ipairs(claim) do
      if meter.historyKey and action == CHARGE and claim.cost > 0 then
        -- After a change of anchor, the key's own history says when a new window ends.
        meter.totals = loadHistory().open(meter, now)
        args[meter.at + METER_PARAMETER] = loadHistory().endAt(meter.totals, now, PERIODS_NOW)
      end
    end
    local ok, detail, isBanned = measure(claim.at, claim.ends, claim.key, now, action, shift)
    if ok == nil then return nil, detail end
    fits, banned, chargesLength = fits and ok, banned or isBanned, chargesLength + detail
    if fits and action == CHARGE then stageClaim(claim, now) end
  end
  return fits, chargesLength, banned
end

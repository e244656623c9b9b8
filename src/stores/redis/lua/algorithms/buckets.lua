-- State: time, whole tokens spent at that time, progress towards the next token, time when full. A stepwise bucket
-- reads these as src/limits/algorithms/stepwise-bucket.ts says.
LEAKY = 1
STEPWISE = 2

local divide = require('algorithms.exact')

local function timeOfGaining(tokens, time, progress, limit, window)
  if tokens == 0 or limit == 0 then return time end
  return min(FOREVER, time + divide(tokens, window, limit - 1 - progress, limit))
end

return function(state, now, cost, limit, window, maxCost, kind, action, mark)
  local time, spent, progress, fullAt = now, 0, 0, now
  if state then
    if #state ~= 34 then return end
    local tag, since, wasSpent, wasProgress, stored = decode('>Hdddd', state)
    local sound = wasSpent >= 0 and wasSpent <= FOREVER and wasProgress >= 0 and wasProgress < window
    if not (tag == TAG and sound and since >= -FOREVER and since <= stored and stored <= FOREVER) then return end
    fullAt = stored
    if fullAt > now and kind == STEPWISE then
      local refills = floor(max(0, now - since) / window)
      time, spent = since + refills * window, wasSpent > 0 and wasSpent or -wasProgress
      if refills > 0 then spent = max(0, spent - refills * limit) end
    elseif fullAt > now then
      time = max(now, since)
      local gained, rest = divide(time - since, limit, wasProgress, window)
      if gained < wasSpent then spent, progress = wasSpent - gained, rest end
    end
  end
  if kind == STEPWISE then
    if action > REFUND then return false end
    local changed, wait, lacking = false, 0, cost - (maxCost - spent)
    if action ~= REFUND and lacking > 0 then
      wait = cost > maxCost and FOREVER or min(time + math.ceil(lacking / limit) * window, fullAt) - now
    elseif action == REFUND or (action == CHARGE and cost > 0) then
      spent = max(spent + (action == REFUND and -cost or cost), 1 - window)
      if spent > 0 or fullAt <= now then
        fullAt = min(FOREVER, max(now, time) + math.ceil((spent > 0 and spent or max(maxCost, 1)) / limit) * window)
      end
      changed = encode('>Hdddd', TAG, time, max(0, spent), spent < 0 and -spent or 0, fullAt)
    end
    return changed, fullAt, maxCost - spent, time + window - now, wait
  end
  if action >= REFUND then
    if action ~= REFUND or fullAt <= now or mark <= time or (kind == LEAKY and mark ~= fullAt) then return false end
    spent = spent - min(cost, divide(mark - time, limit, window - 1, window), spent)
    if spent == 0 then return '', now end
    fullAt = timeOfGaining(spent, time, progress, limit, window)
    return encode('>Hdddd', TAG, time, spent, progress, fullAt), fullAt
  end
  local changed, wait = false, 0
  local lacking = cost - (maxCost - spent)
  if cost > maxCost then
    wait = FOREVER
  elseif lacking > 0 then
    wait = min(timeOfGaining(lacking, time, progress, limit, window), fullAt) - now
  elseif cost > 0 then
    if kind == LEAKY and spent > 0 then
      wait = now - min(timeOfGaining(spent, time, progress, limit, window), fullAt)
    end
    if action == CHARGE then
      spent = spent + cost
      fullAt = timeOfGaining(spent, time, progress, limit, window)
      changed = encode('>Hdddd', TAG, time, spent, progress, fullAt)
    end
  end
  local reset = spent > 0 and min(timeOfGaining(spent, time, progress, limit, window), fullAt) - now or 0
  return changed, fullAt, maxCost - spent, reset, wait
end

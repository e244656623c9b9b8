// The usage page. All text goes in through `textContent`, so that a name or an answer cannot become markup.
const WARNING_SHARE = 0.8

const byId = (id) => document.getElementById(id)
const number = (value) => value.toLocaleString('en')
const dates = new Intl.DateTimeFormat('en', { dateStyle: 'medium', timeZone: 'UTC' })
/** The key is kept in the fragment, which a browser sends to no server. */
const currentKey = () => new URLSearchParams(location.hash.slice(1)).get('key') ?? ''

/** @param {Record<string, string>} texts by element id @returns {void} */
function show(texts) {
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text
}

/** @param {string} path @param {object} [body] @returns {Promise<Response>} */
async function call(path, body) {
  const headers = { authorization: `Bearer ${currentKey()}`, 'content-type': 'application/json' }
  const response = await fetch(path, { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) })
  if (response.ok) return response
  if (response.status === 401) throw new Error('That API key is not known.')
  const problem = await response.json()
  throw new Error(problem.detail ?? problem.error.message)
}

/** @param {{ from: number, to: number, used: number }[]} history @returns {void} */
function showHistory(history) {
  const most = Math.max(1, ...history.map(({ used }) => used))
  byId('history').replaceChildren()
  for (const { from, to, used } of history) {
    const row = byId('history').insertRow()
    row.classList.toggle('current', to > Date.now())
    row.insertCell().textContent = dates.formatRange(from, to - 1)
    row.insertCell().appendChild(document.createElement('div')).style.width = `${(100 * used) / most}%`
    row.insertCell().textContent = number(used)
  }
}

/** @param {any} usage the reply of /v1/usage @returns {void} */
function showUsage({ name, billingDay, plan, key, tokens, history }) {
  const isUnlimited = tokens.limit === null
  const share = isUnlimited ? 0 : tokens.used / tokens.limit
  const percent = `${Math.floor(share * 100)}%`
  show({
    name,
    key,
    plan: `${plan.name} plan`,
    used: number(tokens.used),
    allowance: isUnlimited ? 'with no limit' : `of ${number(tokens.limit)} · ${percent}`,
    remaining: isUnlimited ? 'Unlimited' : number(tokens.remaining),
    renews: history[0]?.to > Date.now() ? dates.format(history[0].to) : `Day ${billingDay} of the month`,
    rate: number(plan.requestsPerMinute),
    notice: share >= WARNING_SHARE ? `You have used ${percent} of this period's tokens.` : '',
  })
  byId('meter').hidden = isUnlimited
  byId('filled').classList.toggle('high', share >= WARNING_SHARE)
  byId('filled').style.width = `${Math.min(share, 1) * 100}%`
  showHistory(history)
}

/** @returns {Promise<void>} */
async function refresh() {
  const key = currentKey()
  const usage = await (key
    ? call('v1/usage')
    : Promise.reject(new Error('Enter an API key to see its usage.'))
  )
    .then((response) => response.json())
    .catch((error) => error)
  if (key !== currentKey()) return
  document.querySelector('main').hidden = usage instanceof Error
  if (usage instanceof Error) show({ name: 'Your usage', notice: usage.message })
  else showUsage(usage)
}

/** @param {string} content @returns {Promise<void>} */
async function chat(content) {
  const response = await call('v1/chat/completions', { stream: true, messages: [{ role: 'user', content }] })
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader()
  let unfinished = ''
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const events = (unfinished + piece.value).split('\n\n')
    unfinished = events.pop()
    for (const event of events.filter((each) => each !== 'data: [DONE]')) {
      const { choices, usage } = JSON.parse(event.slice('data: '.length))
      byId('reply').append(choices[0]?.delta.content ?? '')
      if (usage)
        show({ cost: `${number(usage.prompt_tokens)} tokens in, ${number(usage.completion_tokens)} out` })
    }
  }
}

byId('chat').addEventListener('submit', async (event) => {
  event.preventDefault()
  const button = byId('chat').querySelector('button')
  button.disabled = true
  show({ reply: '', cost: '' })
  await chat(event.target.elements.message.value).catch((error) => show({ reply: error.message }))
  await refresh()
  button.disabled = false
})

byId('sign-in').addEventListener('submit', (event) => {
  event.preventDefault()
  location.hash = new URLSearchParams({ key: event.target.elements.key.value.trim() })
  event.target.reset()
})

addEventListener('hashchange', () => {
  show({ reply: '', cost: '' })
  refresh()
})
setInterval(() => document.hidden || refresh(), 3000)
refresh()

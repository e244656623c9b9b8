import { text } from 'node:stream/consumers'
import { describe, expect, test, vi } from 'vitest'
import { effectScope, ref } from 'vue'
import { useAction, useOptimisticAction } from '../../src/client/vue/index.ts'
import { freePort, listen } from '../support/net.ts'

const answering = (status: number, body: string, headers = {}) =>
  listen((_, response) => response.writeHead(status, headers).end(body))

/** An action whose calls, named by their input, are answered when the test says so. */
async function heldAction() {
  const waiting = new Map<string, (status: number, result: object) => void>()
  const url = await listen(async (request, response) => {
    waiting.set(JSON.parse(await text(request)), (status, result) =>
      response.writeHead(status).end(JSON.stringify(result)),
    )
  })
  async function answer(input: string, result: { data?: unknown; error?: object }) {
    await expect.poll(() => waiting.has(input), { timeout: 30_000 }).toBe(true)
    waiting.get(input)?.(result.error ? 409 : 200, result)
  }
  return { action: { url, method: 'POST' as const }, answer }
}

const CONFLICT = { error: { code: 'CONFLICT', status: 409, message: 'Taken.' } }

describe('useAction', () => {
  test('follows a call through its states, and tells the callbacks', async () => {
    const { action, answer } = await heldAction()
    const told: string[] = []
    const names = ['onExecute', 'onSuccess', 'onError', 'onSettled']
    const hook = useAction(action, Object.fromEntries(names.map((name) => [name, () => told.push(name)])))
    const flags = () =>
      [hook.isIdle, hook.isExecuting, hook.hasSucceeded, hook.hasErrored].map(({ value }) => +value).join('')
    expect(flags()).toBe('1000')
    const first = hook.executeAsync('a')
    expect(flags()).toBe('0100')
    await answer('a', { data: 1 })
    expect([await first, flags(), hook.data.value]).toEqual([{ data: 1 }, '0010', 1])
    await Promise.all([hook.executeAsync('b'), answer('b', CONFLICT)])
    expect([flags(), hook.serverError.value]).toEqual(['0001', CONFLICT.error])
    expect(told).toEqual(['onExecute', 'onSuccess', 'onSettled', 'onExecute', 'onError', 'onSettled'])
    hook.reset()
    expect([hook.status.value, hook.serverError.value]).toEqual(['idle', undefined])
  })

  test('never lets an older reply overwrite a newer one', async () => {
    const { action, answer } = await heldAction()
    const { executeAsync, data } = useAction(action)
    const older = executeAsync('old')
    await Promise.all([executeAsync('new'), answer('new', { data: 'new' })])
    await Promise.all([older, answer('old', { data: 'old' })])
    expect(data.value).toBe('new')
  })

  test.each([
    [200, '{"data":1}', { data: { data: 1 } }],
    [200, 'plain', { data: 'plain' }],
    [204, '', { data: undefined }],
    [400, '{"validationErrors":{"a":["No"]}}', { validationErrors: { a: ['No'] } }],
    [404, '{"error":true,"message":"Gone"}', { error: { code: 'NOT_FOUND', status: 404, message: 'Gone' } }],
    [
      502,
      '<h1>Bad gateway</h1>',
      { error: { code: 'INTERNAL_ERROR', status: 502, message: 'The server answered with status 502.' } },
    ],
  ])('reads %i %s from a plain URL', async (status, body, result) => {
    expect(await useAction(await answering(status, body)).executeAsync()).toEqual(result)
  })

  test("knows an action's result at a plain URL, and takes no page for one", async () => {
    const marked = await answering(200, '{"data":1}', { 'x-headgate-action': '1' })
    expect(await useAction(marked).executeAsync()).toEqual({ data: 1 })
    const page = { url: await answering(200, '<h1>Hello</h1>'), method: 'POST' as const }
    expect((await useAction(page).executeAsync()).error?.code).toBe('HTTP_ERROR')
  })

  test('sends JSON, a form, or a query, with its headers', async () => {
    const url = await listen(async (request, response) =>
      response.end(
        [request.method, request.url, request.headers.authorization, await text(request)].join(' ').trim(),
      ),
    )
    const sent = async (input: unknown, options = {}) =>
      (await useAction(url, options).executeAsync(input)).data
    expect(await sent({ a: 1 }, { method: 'PUT', headers: () => ({ authorization: 'key' }) })).toBe(
      'PUT / key {"a":1}',
    )
    expect(await sent({ q: 'a b', n: [1, 2], none: undefined }, { method: 'GET' })).toBe(
      'GET /?q=a+b&n=1&n=2',
    )
    const form = new FormData()
    form.set('photo', new File(['pixels'], 'me.png'))
    expect(await sent(form)).toMatch(/filename="me.png".*pixels/s)
  })

  test('counts down the wait of any 429, until its scope ends', async () => {
    const url = await answering(429, '', { 'retry-after': '60' })
    const scope = effectScope()
    const hook = scope.run(() => useAction(url)) as ReturnType<typeof useAction>
    await hook.executeAsync()
    expect(hook.serverError.value).toMatchObject({ code: 'RATE_LIMIT', retryAfterMs: 60_000 })
    await expect.poll(() => hook.retryAfterMs.value, { timeout: 30_000 }).toBeLessThan(59_500)
    const cleared = vi.spyOn(globalThis, 'clearTimeout')
    scope.stop()
    expect(cleared).toHaveBeenCalledOnce()
    cleared.mockRestore()
  })

  test('reports a server that gives no answer, and refuses what is no reference', async () => {
    expect((await useAction(`http://127.0.0.1:${await freePort()}`).executeAsync()).error?.code).toBe(
      'NETWORK_ERROR',
    )
    expect(() => useAction(undefined as never)).toThrow(/a reference from #actions/)
  })
})

describe('useOptimisticAction', () => {
  async function list(options = {}) {
    const { action, answer } = await heldAction()
    const currentState = ref(['a'])
    const updateFn = (items: string[], item: unknown) => [...items, item as string]
    const hook = useOptimisticAction(action, { currentState, updateFn, ...options })
    return { ...hook, answer, currentState, shown: () => hook.optimisticState.value.join('') }
  }

  test('rolls back the call that failed, and no other', async () => {
    const { executeAsync, answer, shown } = await list()
    const calls = [executeAsync('b'), executeAsync('c')]
    expect(shown()).toBe('abc')
    await Promise.all([calls[0], answer('b', CONFLICT)])
    expect(shown()).toBe('ac')
    await Promise.all([calls[1], answer('c', {})])
    expect(shown()).toBe('ac')
  })

  test("shows a success until the server's own state arrives", async () => {
    const { executeAsync, answer, shown, currentState } = await list()
    await Promise.all([executeAsync('b'), answer('b', {})])
    expect(shown()).toBe('ab')
    currentState.value = ['a', 'B']
    expect(shown()).toBe('aB')
  })

  test('shows a success once when onSuccess changes the state in place', async () => {
    const hook = await list({ onSuccess: () => hook.currentState.value.push('B') })
    await Promise.all([hook.executeAsync('b'), hook.answer('b', {})])
    expect(hook.shown()).toBe('aB')
  })
})

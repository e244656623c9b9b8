// @vitest-environment happy-dom
import { act, createElement, StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import { afterEach, expect, it, vi } from 'vitest'
import { createApp, createSSRApp, nextTick } from 'vue'
import { renderToString as renderVue } from 'vue/server-renderer'

const { pushState, replaceState } = history
const listening = vi.spyOn(globalThis, 'addEventListener')
const sent: object[] = []
Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true })
Object.defineProperty(document, 'referrer', { value: 'https://news.example/story?hush' })
navigator.sendBeacon = (url, body) => sent.push({ url, ...JSON.parse(body as string) }) > 0

/** Each test is a new page load. */
afterEach(() => {
  Object.assign(history, { pushState, replaceState })
  for (const [type, listener] of listening.mock.calls) removeEventListener(type, listener)
  sent.length = 0
  vi.resetModules()
})

async function mountReact(props: { endpoint?: string }) {
  const { Analytics } = await import('../../src/client/react/index.ts')
  expect(renderToString(createElement(Analytics))).toBe('')
  expect(sent).toEqual([])
  const root = createRoot(document.createElement('div'))
  await act(async () => root.render(createElement(StrictMode, null, createElement(Analytics, props))))
  return () => act(async () => root.unmount())
}

async function mountVue(props: { endpoint?: string }) {
  const { Analytics } = await import('../../src/client/vue/index.ts')
  await renderVue(createSSRApp(Analytics))
  expect(sent).toEqual([])
  const app = createApp(Analytics, props)
  app.mount(document.createElement('div'))
  await nextTick()
  return async () => app.unmount()
}

it.each([
  ['React', mountReact, undefined],
  ['Vue', mountVue, '/api/seen'],
])('the %s component follows client-side navigation until it is unmounted', async (_, mount, endpoint) => {
  history.replaceState(null, '', '/start?hush')
  const unmount = await mount({ endpoint })
  history.pushState(null, '', '/second')
  history.replaceState(null, '', '/second?tab=2#top')
  replaceState.call(history, null, '', '/start')
  dispatchEvent(new Event('popstate'))
  dispatchEvent(Object.assign(new Event('pageshow'), { persisted: true }))
  await unmount()
  history.pushState(null, '', '/unseen')
  const url = endpoint ?? '/_headgate/beacon'
  expect(sent).toEqual([
    { url, path: '/start', referrer: 'https://news.example', first: true },
    { url, path: '/second' },
    { url, path: '/start' },
    { url, path: '/start' },
  ])
})

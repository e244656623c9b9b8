import type { EventV1 } from '../../h3/v1.ts'

// The parts of Nitro 2 that the module uses, declared here so that the package needs none of its types.

export interface NitroEvent extends EventV1 {
  readonly method: string
}

export type Handler = (event: NitroEvent) => unknown

export interface RenderedHtml {
  head: string[]
  bodyPrepend: string[]
  bodyAppend: string[]
}

export interface NitroApp {
  readonly h3App: {
    handler: Handler
    readonly stack: { route: string; handler: Handler }[]
    readonly options: { onError?(error: unknown, event: NitroEvent): unknown }
  }
  readonly hooks: {
    hook(name: 'render:html', listener: (html: RenderedHtml) => void): unknown
    hook(name: 'render:before' | 'close', listener: () => unknown): unknown
  }
}

export interface Preset {
  /** Whether every outside request comes over a socket. On other presets one looks like an in-process call. */
  readonly listens: boolean
  /** Whether Nitro serves the public files, rather than a CDN in front of it. */
  readonly servesAssets: boolean
}

/** What the module knows of the app and of how it is served. */
export interface Site extends Preset {
  /** `app.baseURL` without its last slash. */
  readonly base: string
  /** The URL prefix of the build's own files, where Nitro answers every request for one itself. */
  readonly assets: string | undefined
  readonly dev: boolean
}

import type { ActionFailure, ActionResult, ValidationErrors } from '../actions/result.ts'

// The state behind `useAction` and `useOptimisticAction`, with no framework in it.

export type ActionStatus = 'idle' | 'executing' | 'success' | 'error'

export interface ActionState<Input, Data> {
  readonly status: ActionStatus
  readonly isIdle: boolean
  readonly isExecuting: boolean
  readonly hasSucceeded: boolean
  readonly hasErrored: boolean
  /** From the latest reply. It stays while the next call runs. */
  readonly data: Data | undefined
  readonly serverError: ActionFailure | undefined
  readonly validationErrors: ValidationErrors<Input> | undefined
  /** Counts down, a second at a time, until a limited action may be tried again. Else 0. */
  readonly retryAfterMs: number
}

export interface ActionCallbacks<Input, Data> {
  onExecute?(call: { input: Input | FormData }): unknown
  onSuccess?(call: { input: Input | FormData; data: Data }): unknown
  onError?(call: {
    input: Input | FormData
    serverError: ActionFailure | undefined
    validationErrors: ValidationErrors<Input> | undefined
  }): unknown
  onSettled?(call: { input: Input | FormData; result: ActionResult<Data, Input> }): unknown
}

export interface ActionSource<Input, Data> extends ActionCallbacks<Input, Data> {
  call(input: Input | FormData): Promise<ActionResult<Data, Input>>
  /** What to make of a call that rejected. It may throw, for a framework's own signal. */
  failureOf?(error: unknown): ActionFailure | undefined
}

export interface ActionStore<Input, Data> {
  /** The same object until something changes. */
  getState(): ActionState<Input, Data>
  /** Returns a function that stops listening. The countdown runs only while someone listens. */
  subscribe(listener: () => void): () => void
  /** Resolves to this call's own result, even where a newer call has taken over the state. */
  execute(input: Input | FormData): Promise<ActionResult<Data, Input>>
  /** Back to idle. Replies still on their way no longer change the state. */
  reset(): void
}

const NO_REPLY: ActionFailure = { code: 'NETWORK_ERROR', status: 0, message: 'The server gave no answer.' }
const CLEAR = { serverError: undefined, validationErrors: undefined }

/** A callback's fault is the app's to see, but must not leave the state half changed. */
function tell<Facts>(callback: ((facts: Facts) => unknown) | undefined, facts: Facts): void {
  try {
    callback?.(facts)
  } catch (error) {
    console.error(error)
  }
}

/** `source` is asked on each use, so that a component's newest action and callbacks apply. */
export function createActionStore<Input, Data>(
  source: () => ActionSource<Input, Data>,
): ActionStore<Input, Data> {
  type State = ActionState<Input, Data>
  const listeners = new Set<() => void>()
  let latest: object | undefined
  let retryAt = 0
  let timer: ReturnType<typeof setTimeout> | undefined
  let state = stateOf({ status: 'idle', data: undefined, ...CLEAR })

  function stateOf(base: Pick<State, 'status' | 'data' | 'serverError' | 'validationErrors'>): State {
    const { status } = base
    return {
      ...base,
      isIdle: status === 'idle',
      isExecuting: status === 'executing',
      hasSucceeded: status === 'success',
      hasErrored: status === 'error',
      retryAfterMs: retryAt && Math.max(0, retryAt - Date.now()),
    }
  }

  function update(changes: Partial<State> = {}): void {
    state = stateOf({ ...state, ...changes })
    clearTimeout(timer)
    if (state.retryAfterMs > 0 && listeners.size > 0)
      timer = setTimeout(update, state.retryAfterMs % 1000 || 1000)
    for (const listener of listeners) listener()
  }

  function settle(result: ActionResult<Data, Input> | undefined): void {
    const { data, error: serverError, validationErrors } = result ?? {}
    retryAt = serverError?.retryAfterMs ? Date.now() + serverError.retryAfterMs : 0
    const status = serverError || validationErrors ? 'error' : result ? 'success' : 'idle'
    update({ status, data, serverError, validationErrors })
  }

  async function execute(input: Input | FormData): Promise<ActionResult<Data, Input>> {
    const call = {}
    latest = call
    update({ status: 'executing', ...CLEAR })
    tell(source().onExecute, { input })
    let result: ActionResult<Data, Input> | undefined
    try {
      // A call that the framework answers with a navigation resolves to nothing.
      result = await source().call(input)
    } catch (error) {
      result = { error: source().failureOf?.(error) ?? NO_REPLY }
    } finally {
      if (call === latest) settle(result)
    }
    if (!result) return { error: NO_REPLY }
    const { onSuccess, onError, onSettled } = source()
    const { error: serverError, validationErrors } = result
    if (serverError || validationErrors) tell(onError, { input, serverError, validationErrors })
    else tell(onSuccess, { input, data: result.data as Data })
    tell(onSettled, { input, result })
    return result
  }

  return {
    getState: () => state,
    subscribe(listener) {
      listeners.add(listener)
      if (state.retryAfterMs > 0) update()
      return () => {
        listeners.delete(listener)
        if (listeners.size === 0) clearTimeout(timer)
      }
    },
    execute,
    reset() {
      latest = undefined
      retryAt = 0
      update({ status: 'idle', data: undefined, ...CLEAR })
    },
  }
}

'use client'

import * as React from 'react'
import type {
  ActionFailure,
  ActionResult,
  ActionTypes,
  InferActionInput,
  InputArguments,
} from '../../actions/result.ts'
import { refusalOf } from '../../actions/thrown-refusal.ts'
import { type ActionCallbacks, type ActionState, createActionStore } from '../action-state.ts'

/** An action, or any function that resolves to an action's result. */
export type Callable = (...values: never[]) => Promise<ActionResult>

export type InputOfCall<A extends Callable> = '~types' extends keyof A
  ? InferActionInput<A & ActionTypes>
  : Parameters<A>[0]

export type DataOfCall<A extends Callable> = Extract<Awaited<ReturnType<A>>, { data: unknown }>['data']

export interface UseAction<Input, Data> extends ActionState<Input, Data> {
  /** Never throws, and fits a form's `action`. */
  execute(...input: InputArguments<Input>): void
  /** Rejects only when the action redirects or calls `notFound`. */
  executeAsync(...input: InputArguments<Input>): Promise<ActionResult<Data, Input>>
  reset(): void
}

const digestOf = (error: unknown): string => String((error as { digest?: unknown } | null)?.digest)

function failureOf(error: unknown): ActionFailure | undefined {
  if (digestOf(error).startsWith('NEXT_')) throw error
  return refusalOf(error)
}

/** Calls an action and follows its state. */
export function useAction<A extends Callable>(
  action: A,
  callbacks: ActionCallbacks<InputOfCall<A>, DataOfCall<A>> = {},
): UseAction<InputOfCall<A>, DataOfCall<A>> {
  type Input = InputOfCall<A>
  type Data = DataOfCall<A>
  const newest = React.useRef({ action, callbacks })
  React.useInsertionEffect(() => {
    newest.current = { action, callbacks }
  })
  const [store] = React.useState(() =>
    createActionStore<Input, Data>(() => ({
      ...newest.current.callbacks,
      call: newest.current.action as Callable as (
        input: Input | FormData,
      ) => Promise<ActionResult<Data, Input>>,
      failureOf,
    })),
  )
  const state = React.useSyncExternalStore(store.subscribe, store.getState, store.getState)
  const [signal, setSignal] = React.useState<unknown>()
  const controls = React.useMemo(() => {
    const executeAsync = (input?: Input | FormData): Promise<ActionResult<Data, Input>> =>
      store.execute(input as Input).catch((error) => {
        // The router follows a redirect by itself, but shows its not-found page only for an error in rendering.
        if (!digestOf(error).startsWith('NEXT_REDIRECT')) setSignal(error)
        throw error
      })
    const execute = (input?: Input | FormData): void => void executeAsync(input).catch(() => {})
    return { execute, executeAsync, reset: store.reset }
  }, [store])
  if (signal) throw signal
  return { ...state, ...controls }
}

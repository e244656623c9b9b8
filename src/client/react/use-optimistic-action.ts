'use client'

import * as React from 'react'
import type { ActionResult } from '../../actions/result.ts'
import type { ActionCallbacks } from '../action-state.ts'
import { type Callable, type DataOfCall, type InputOfCall, type UseAction, useAction } from './use-action.ts'

export interface OptimisticOptions<Input, Data, State> extends ActionCallbacks<Input, Data> {
  /** What the server last said, usually a prop. */
  currentState: State
  /** What the state will be if the call succeeds. It must not change `state` in place. */
  updateFn(state: State, input: Input): State
}

export interface UseOptimisticAction<Input, Data, State>
  extends Omit<UseAction<Input, Data>, 'execute' | 'executeAsync'> {
  optimisticState: State
  execute(input: Input): void
  executeAsync(input: Input): Promise<ActionResult<Data, Input>>
}

/** `useAction`, with a state that shows each call's effect at once and drops it if the call fails. Needs React 19. */
export function useOptimisticAction<A extends Callable, State>(
  action: A,
  { currentState, updateFn, ...callbacks }: OptimisticOptions<InputOfCall<A>, DataOfCall<A>, State>,
): UseOptimisticAction<InputOfCall<A>, DataOfCall<A>, State> {
  type Input = InputOfCall<A>
  type Data = DataOfCall<A>
  const base = useAction(action, callbacks)
  const run = base.executeAsync as (input: Input) => Promise<ActionResult<Data, Input>>
  // React keeps a guess until the router has drawn the server's new props, so a success never flickers.
  const [guesses, addGuess] = React.useOptimistic<{ input: Input }[], { input: Input }>([], (all, guess) => [
    ...all,
    guess,
  ])
  // React would keep a failed guess too, for as long as any other call is running.
  const [failed, setFailed] = React.useState<readonly object[]>([])
  if (guesses.length === 0 && failed.length > 0) setFailed([])
  const controls = React.useMemo(() => {
    const executeAsync = (input: Input): Promise<ActionResult<Data, Input>> => {
      const guess = { input }
      const reply = run(input)
      React.startTransition(async () => {
        addGuess(guess)
        const result = await reply.catch(() => undefined)
        if (result?.error || result?.validationErrors) setFailed((all) => [...all, guess])
      })
      return reply
    }
    return { executeAsync, execute: (input: Input): void => void executeAsync(input) }
  }, [run, addGuess])
  const optimisticState = guesses.reduce(
    (state, guess) => (failed.includes(guess) ? state : updateFn(state, guess.input)),
    currentState,
  )
  return { ...base, ...controls, optimisticState }
}

import { type ComputedRef, computed, type MaybeRefOrGetter, shallowRef, toValue, watch } from 'vue'
import type { ActionResult } from '../../actions/result.ts'
import type { ActionReference } from './reference.ts'
import { type ActionOptions, type UseAction, useAction } from './use-action.ts'

export interface OptimisticOptions<Input, Data, State> extends ActionOptions<Input, Data> {
  /** What the server last said. */
  currentState: MaybeRefOrGetter<State>
  /** What the state will be if the call succeeds. It must not change `state` in place. */
  updateFn(state: State, input: Input): State
}

export type UseOptimisticAction<Input, Data, State> = Omit<
  UseAction<Input, Data>,
  'execute' | 'executeAsync'
> & {
  readonly optimisticState: ComputedRef<State>
  execute(input: Input): void
  executeAsync(input: Input): Promise<ActionResult<Data, Input>>
}

interface Guess<Input> {
  readonly input: Input
  succeeded: boolean
  /** `currentState` has changed since the call began, and so may hold its effect already. */
  overtaken: boolean
}

/** `useAction`, with a state that shows each call's effect at once and drops it if the call fails. */
export function useOptimisticAction<Input = unknown, Data = unknown, State = unknown>(
  action: ActionReference<Input, Data> | string,
  { currentState, updateFn, ...options }: OptimisticOptions<NoInfer<Input>, NoInfer<Data>, State>,
): UseOptimisticAction<Input, Data, State> {
  const base = useAction(action, options)
  const run = base.executeAsync as (input: Input) => Promise<ActionResult<Data, Input>>
  const guesses = shallowRef<readonly Guess<Input>[]>([])

  // A success is shown until the server's own state arrives, so that the page never flickers back.
  function takeNewState(): void {
    for (const guess of guesses.value) guess.overtaken = true
    guesses.value = guesses.value.filter(({ succeeded }) => !succeeded)
  }
  watch(() => toValue(currentState), takeNewState, { deep: true, flush: 'sync' })

  async function executeAsync(input: Input): Promise<ActionResult<Data, Input>> {
    const guess = { input, succeeded: false, overtaken: false }
    guesses.value = [...guesses.value, guess]
    const result = await run(input)
    guess.succeeded = !result.error && !result.validationErrors
    if (!guess.succeeded || guess.overtaken) guesses.value = guesses.value.filter((each) => each !== guess)
    return result
  }

  return {
    ...base,
    optimisticState: computed(() =>
      guesses.value.reduce((state, { input }) => updateFn(state, input), toValue(currentState)),
    ),
    execute: (input) => void executeAsync(input),
    executeAsync,
    reset() {
      guesses.value = []
      base.reset()
    },
  }
}

/** The key of messages that are about the input as a whole. */
export const ROOT = '_root'

type FieldName<Input> = Input extends readonly unknown[]
  ? `${number}`
  : Input extends object
    ? keyof Input & string
    : never

/** Messages by field path, such as `address.zip` or `items.0.name`. */
export type ValidationErrors<Input = unknown> = unknown extends Input
  ? Partial<Record<string, string[]>>
  : { [Path in FieldName<Input> | `${FieldName<Input>}.${string}` | typeof ROOT]?: string[] }

/** An error as the client gets it. */
export interface ActionFailure {
  code: string
  status: number
  message: string
  /** How long until the same call would pass. Absent when waiting will not help. */
  retryAfterMs?: number
  /** The field that a `ValidationError` names. */
  field?: string
}

/** Exactly one of the three is present. */
export type ActionResult<Data = unknown, Input = unknown> =
  | { data: Data; validationErrors?: undefined; error?: undefined }
  | { data?: undefined; validationErrors: ValidationErrors<Input>; error?: undefined }
  | { data?: undefined; validationErrors?: undefined; error: ActionFailure }

/** Carries an action's types to hooks and generated references. Nothing is there at run time. */
export interface ActionTypes<Input = unknown, Data = unknown> {
  readonly '~types'?: { readonly input: Input; readonly data: Data }
}

export type InferActionInput<A extends ActionTypes> = NonNullable<A['~types']>['input']
export type InferActionData<A extends ActionTypes> = NonNullable<A['~types']>['data']

/** The input may be left out where the schema accepts `undefined`. */
export type InputArguments<Input> = undefined extends Input
  ? [input?: Input | FormData]
  : [input: Input | FormData]

export interface Action<Input = unknown, Data = unknown> extends ActionTypes<Input, Data> {
  (...input: InputArguments<Input>): Promise<ActionResult<Data, Input>>
  /** As a form's `action`, where React drops the result. */
  (form: FormData): Promise<void>
  /** As React's `useActionState` calls it. */
  (
    previous: ActionResult<Data, Input> | null | undefined,
    input: Input | FormData,
  ): Promise<ActionResult<Data, Input>>
}

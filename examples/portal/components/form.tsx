'use client'
import type { Action, ActionResult, ValidationErrors } from 'headgate/actions'
import { useAction } from 'headgate/react'
import { createContext, type ReactNode, useActionState, useRef } from 'react'
import { wordingOf } from '@/lib/problems'

export const FieldErrors = createContext<ValidationErrors | undefined>(undefined)

interface Props<Input, Data> {
  action: Action<Input, Data>
  /** The button's text. */
  submit: string
  /** Shown after a success. */
  done?: string
  hidden?: Record<string, string>
  /** A small button that sits in a row. */
  quiet?: boolean
  children?: ReactNode
}

export function Form<Input, Data>({
  action,
  submit,
  done,
  hidden = {},
  quiet,
  children,
}: Props<Input, Data>): ReactNode {
  const form = useRef<HTMLFormElement>(null)
  // With JavaScript the form keeps what was typed when it is refused. Without it, the browser posts it.
  const call = useAction(action, { onSuccess: () => form.current?.reset() })
  const [posted, post] = useActionState<ActionResult<Data, Input> | null, FormData>(action, null)
  const { error, validationErrors } = call.isIdle
    ? (posted ?? {})
    : { error: call.serverError, validationErrors: call.validationErrors }
  const succeeded = call.isIdle ? posted && !error && !validationErrors : call.hasSucceeded

  return (
    <form
      ref={form}
      className={quiet ? 'quiet' : undefined}
      action={post}
      onSubmit={(event) => {
        event.preventDefault()
        call.execute(new FormData(event.currentTarget))
      }}
    >
      {Object.entries(hidden).map(([name, value]) => (
        <input key={name} type="hidden" name={name} value={value} />
      ))}
      <FieldErrors value={validationErrors}>{children}</FieldErrors>
      <button type="submit" disabled={call.isExecuting}>
        {submit}
      </button>
      {error && <p role="alert">{wordingOf(error.code) ?? error.message}</p>}
      {succeeded && done && <p role="status">{done}</p>}
    </form>
  )
}

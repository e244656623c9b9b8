'use client'
import { type InputHTMLAttributes, type ReactNode, use, useId } from 'react'
import { FieldErrors } from '@/components/form'

interface Props extends InputHTMLAttributes<HTMLElement> {
  label: string
  name: string
  /** Makes it a drop-down list. */
  options?: readonly string[]
  /** Makes it a text area. */
  rows?: number
}

export function Field({ label, options, ...rest }: Props): ReactNode {
  const id = useId()
  const problem = use(FieldErrors)?.[rest.name]?.[0]
  const Control = options ? 'select' : rest.rows ? 'textarea' : 'input'
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <Control
        id={id}
        required
        aria-invalid={!!problem}
        aria-describedby={problem && `${id}-problem`}
        {...rest}
      >
        {options?.map((option) => (
          <option key={option}>{option}</option>
        ))}
      </Control>
      {problem && (
        <p id={`${id}-problem`} role="alert">
          {problem}
        </p>
      )}
    </div>
  )
}

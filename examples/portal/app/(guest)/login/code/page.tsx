import type { Metadata } from 'next'
import type { ReactNode } from 'react'
import { resendCode, signInWithCode } from '@/actions/sign-in'
import { Field } from '@/components/field'
import { Form } from '@/components/form'
import { type QueryProps, queryOf } from '@/lib/query'

export const metadata: Metadata = { title: 'Enter your code' }

export default async function EnterCode(props: QueryProps): Promise<ReactNode> {
  const { next = '/' } = await queryOf(props)
  return (
    <>
      <h1>Enter your code</h1>
      <p className="muted">We have sent six digits to your e-mail address.</p>
      <Form action={signInWithCode} submit="Sign in" hidden={{ next }}>
        <Field label="Code" name="code" inputMode="numeric" autoComplete="one-time-code" />
      </Form>
      <Form action={resendCode} submit="Send a new code" done="A new code is on its way." quiet />
      <a href="/login">Start again</a>
    </>
  )
}

import type { Metadata } from 'next'
import type { ReactNode } from 'react'
import { sendPasswordLink } from '@/actions/sign-in'
import { Field } from '@/components/field'
import { Form } from '@/components/form'

export const metadata: Metadata = { title: 'Activate or reset' }

export default function AskForPasswordLink(): ReactNode {
  return (
    <>
      <h1>Activate or reset</h1>
      <p className="muted">We will send you a link with which to choose a password.</p>
      <Form
        action={sendPasswordLink}
        submit="Send the link"
        done="If that address has an account, a link is on its way."
      >
        <Field label="E-mail" name="email" type="email" autoComplete="username" />
      </Form>
      <a href="/login">Back to sign-in</a>
    </>
  )
}

import type { Metadata } from 'next'
import type { ReactNode } from 'react'
import { sendSignInLink } from '@/actions/sign-in'
import { Field } from '@/components/field'
import { Form } from '@/components/form'
import { type QueryProps, queryOf } from '@/lib/query'

export const metadata: Metadata = { title: 'Sign in by link' }

export default async function SignInByLink(props: QueryProps): Promise<ReactNode> {
  const { next = '/' } = await queryOf(props)
  return (
    <>
      <h1>Sign in by link</h1>
      <Form
        action={sendSignInLink}
        submit="Send the link"
        hidden={{ next }}
        done="If that address has an active account, a link is on its way."
      >
        <Field label="E-mail" name="email" type="email" autoComplete="username" />
      </Form>
      <a href={`/login?${new URLSearchParams({ next })}`}>Use my password</a>
    </>
  )
}

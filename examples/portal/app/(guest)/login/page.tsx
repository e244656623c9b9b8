import type { Metadata } from 'next'
import type { ReactNode } from 'react'
import { signInWithPassword, signInWithProvider } from '@/actions/sign-in'
import { Field } from '@/components/field'
import { Form } from '@/components/form'
import { providers } from '@/lib/auth'
import { wordingOf } from '@/lib/problems'
import { type QueryProps, queryOf } from '@/lib/query'

export const metadata: Metadata = { title: 'Sign in' }

export default async function SignIn(props: QueryProps): Promise<ReactNode> {
  const { next = '/', error, password } = await queryOf(props)
  return (
    <>
      <h1>Sign in</h1>
      {error && (
        <p role="alert">{wordingOf(error) ?? 'That sign-in could not be completed. Please start again.'}</p>
      )}
      {password && <p role="status">Your password is set. You can sign in now.</p>}
      <Form action={signInWithPassword} submit="Sign in" hidden={{ next }}>
        <Field label="E-mail" name="email" type="email" autoComplete="username" />
        <Field label="Password" name="password" type="password" autoComplete="current-password" />
      </Form>
      {providers.map((provider) => (
        <Form
          key={provider}
          action={signInWithProvider}
          submit={`Continue with ${provider}`}
          hidden={{ provider, next }}
          quiet
        />
      ))}
      <a href={`/login/link?${new URLSearchParams({ next })}`}>E-mail me a sign-in link</a>
      <a href="/login/reset">Activate my account or reset my password</a>
    </>
  )
}

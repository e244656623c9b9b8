import type { Metadata } from 'next'
import type { ReactNode } from 'react'
import { choosePassword } from '@/actions/sign-in'
import { Field } from '@/components/field'
import { Form } from '@/components/form'
import { type QueryProps, queryOf } from '@/lib/query'
import { MIN_PASSWORD_LENGTH } from '@/lib/terms'

export const metadata: Metadata = { title: 'Choose a password' }

export default async function ChoosePassword(props: QueryProps): Promise<ReactNode> {
  const { token = '' } = await queryOf(props)
  return (
    <>
      <h1>Choose a password</h1>
      <p className="muted">Use {MIN_PASSWORD_LENGTH} characters or more.</p>
      <Form action={choosePassword} submit="Save password" hidden={{ token }}>
        <Field label="New password" name="newPassword" type="password" autoComplete="new-password" />
      </Form>
      <a href="/login/reset">Ask for a new link</a>
    </>
  )
}

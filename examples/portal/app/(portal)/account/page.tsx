import type { Metadata } from 'next'
import type { ReactNode } from 'react'
import { changePassword, setSecondFactor } from '@/actions/account'
import { Badge } from '@/components/badge'
import { Field } from '@/components/field'
import { Form } from '@/components/form'
import { requireSession } from '@/lib/auth'

export const metadata: Metadata = { title: 'Account' }

export default async function Account(): Promise<ReactNode> {
  const { user } = await requireSession()
  const turn = user.twoFactorEnabled ? 'off' : 'on'
  return (
    <>
      <div>
        <h1>{user.name}</h1>
        <p className="muted">
          {user.email} · {user.role}
        </p>
      </div>
      <div className="columns">
        <section className="card">
          <h2>Password</h2>
          <Form
            action={changePassword}
            submit="Change password"
            done="Changed. Your other devices are signed out."
          >
            <Field
              label="Current password"
              name="currentPassword"
              type="password"
              autoComplete="current-password"
            />
            <Field label="New password" name="newPassword" type="password" autoComplete="new-password" />
          </Form>
        </section>
        <section className="card">
          <h2>
            Second factor <Badge status={user.twoFactorEnabled ? 'on' : 'off'} />
          </h2>
          <p className="muted">
            When it is on, signing in with your password also takes a code that we e-mail you.
          </p>
          <Form action={setSecondFactor} submit={`Turn ${turn}`} hidden={{ turn }}>
            <Field label="Your password" name="password" type="password" autoComplete="current-password" />
          </Form>
        </section>
      </div>
    </>
  )
}

import type { Metadata } from 'next'
import type { ReactNode } from 'react'
import { addProperty, invite, setAccountStatus, unlockAccount } from '@/actions/admin'
import { Badge } from '@/components/badge'
import { Field } from '@/components/field'
import { Form } from '@/components/form'
import { requireSession } from '@/lib/auth'
import { listAccounts } from '@/lib/data/accounts'
import { ROLES } from '@/lib/terms'

export const metadata: Metadata = { title: 'Admin' }

export default async function Admin(): Promise<ReactNode> {
  await requireSession({ role: 'admin' })
  const accounts = await listAccounts()
  return (
    <>
      <h1>Admin</h1>
      <section className="card">
        <h2>Accounts</h2>
        <ul className="rows">
          {accounts.map(({ id, name, email, role, status, emailVerified }) => (
            <li key={id}>
              <div>
                <b>{name}</b> <Badge status={status} />
                <small>
                  {email} · {role}
                </small>
              </div>
              {status === 'active' && (
                <Form action={unlockAccount} submit="Unlock" hidden={{ email }} done="Unlocked." quiet />
              )}
              {status === 'active' || status === 'pending' ? (
                <>
                  <Form
                    action={setAccountStatus}
                    submit="Deactivate"
                    hidden={{ id, status: 'inactive' }}
                    quiet
                  />
                  <Form
                    action={setAccountStatus}
                    submit="Suspend"
                    hidden={{ id, status: 'suspended' }}
                    quiet
                  />
                </>
              ) : (
                <Form
                  action={setAccountStatus}
                  submit="Restore"
                  hidden={{ id, status: emailVerified ? 'active' : 'pending' }}
                  quiet
                />
              )}
            </li>
          ))}
        </ul>
      </section>
      <div className="columns">
        <section className="card">
          <h2>Invite someone</h2>
          <Form action={invite} submit="Invite" done="The activation link is on its way.">
            <Field label="Full name" name="name" />
            <Field label="E-mail" name="email" type="email" />
            <Field label="Role" name="role" options={ROLES} />
          </Form>
        </section>
        <section className="card">
          <h2>Add a property</h2>
          <Form action={addProperty} submit="Add property">
            <Field label="Buyer's e-mail" name="buyer" type="email" />
            <Field label="Property" name="name" />
            <Field label="Location" name="location" />
            <Field label="Price" name="price" inputMode="decimal" />
          </Form>
        </section>
      </div>
    </>
  )
}

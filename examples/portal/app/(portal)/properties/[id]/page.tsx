import type { ReactNode } from 'react'
import { postUpdate } from '@/actions/progress'
import { Field } from '@/components/field'
import { Form } from '@/components/form'
import { Milestones } from '@/components/milestones'
import { milestonesOf, updatesOf } from '@/lib/data/records'
import { formatMoment } from '@/lib/format'
import { type PropertyPageProps, propertyPage } from '@/lib/property-page'
import { isStaff } from '@/lib/terms'

export default async function Progress(props: PropertyPageProps): Promise<ReactNode> {
  const { user, property } = await propertyPage(props)
  const [milestones, updates] = await Promise.all([milestonesOf(property), updatesOf(property)])
  return (
    <>
      <section className="card">
        <h2>Milestones</h2>
        <Milestones milestones={milestones} editable={isStaff(user)} />
      </section>
      <section className="card">
        <h2>Construction</h2>
        <progress aria-label="Built" value={updates[0]?.percent ?? 0} max={100} />
        <ul className="rows" data-empty="No updates yet.">
          {updates.map(({ id, percent, note, createdAt }) => (
            <li key={id}>
              <div>
                <p>{note}</p>
                <small>{formatMoment(createdAt)}</small>
              </div>
              <b>{percent}%</b>
            </li>
          ))}
        </ul>
        {isStaff(user) && (
          <Form action={postUpdate} submit="Post update" hidden={{ propertyId: property.id }}>
            <Field label="Percent built" name="percent" type="number" min={0} max={100} />
            <Field label="Note" name="note" rows={3} />
          </Form>
        )}
      </section>
    </>
  )
}

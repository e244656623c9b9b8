import type { ReactNode } from 'react'
import { cancelAppointment, confirmAppointment, requestAppointment } from '@/actions/appointments'
import { Badge } from '@/components/badge'
import { Field } from '@/components/field'
import { Form } from '@/components/form'
import { appointmentsOf } from '@/lib/data/records'
import { formatDay } from '@/lib/format'
import { type PropertyPageProps, propertyPage } from '@/lib/property-page'
import { APPOINTMENT_PURPOSES, isStaff } from '@/lib/terms'

export default async function Appointments(props: PropertyPageProps): Promise<ReactNode> {
  const { user, property } = await propertyPage(props)
  const appointments = await appointmentsOf(property)
  return (
    <>
      <section className="card">
        <h2>Appointments</h2>
        <ul className="rows" data-empty="No appointments yet.">
          {appointments.map(({ id, propertyId, purpose, day, time, status }) => (
            <li key={id}>
              <div>
                <b>{purpose}</b> <Badge status={status} />
                <small>
                  {formatDay(day)} at {time.slice(0, 5)}
                </small>
              </div>
              {isStaff(user) && status === 'requested' && (
                <Form action={confirmAppointment} submit="Confirm" hidden={{ propertyId, id }} quiet />
              )}
              {status !== 'cancelled' && (
                <Form action={cancelAppointment} submit="Cancel" hidden={{ propertyId, id }} quiet />
              )}
            </li>
          ))}
        </ul>
      </section>
      <section className="card">
        <h2>Ask for an appointment</h2>
        <Form
          action={requestAppointment}
          submit="Request"
          hidden={{ propertyId: property.id }}
          done="Requested. You will get a notification when it is confirmed."
        >
          <Field label="Purpose" name="purpose" options={APPOINTMENT_PURPOSES} />
          <Field label="Day" name="day" type="date" />
          <Field label="Time at the office" name="time" type="time" />
        </Form>
      </section>
    </>
  )
}

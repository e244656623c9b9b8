import { Form, Link, type LoaderFunctionArgs, useLoaderData } from 'react-router'

export const loader = ({ params }: LoaderFunctionArgs) => params.page ?? 'home'
export const action = () => 'Saved'

export default function Page() {
  return (
    <>
      <h1>{useLoaderData()}</h1>
      <Link to="/account">Account</Link>
      <Link to="/other?counted">Counted</Link>
      <Form method="post" action="/other?counted">
        <button type="submit">Save</button>
      </Form>
      <Form method="post" action="/account">
        <button type="submit">Private</button>
      </Form>
    </>
  )
}

import { requireSession } from '../../lib/auth.js'

export default async function Page() {
  return <h1>{(await requireSession()).user.name}</h1>
}

export default async function Page({ params }) {
  return <h1>{`Sign in (${(await params).name})`}</h1>
}

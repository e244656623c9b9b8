export default async function Item({ params }) {
  return <h1>Item {(await params).id}</h1>
}

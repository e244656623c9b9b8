import { component$ } from '@builder.io/qwik'

export default component$(() => <h1>Account</h1>)

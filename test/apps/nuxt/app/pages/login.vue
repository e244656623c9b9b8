<template>
  <h1>Sign in</h1>
</template>

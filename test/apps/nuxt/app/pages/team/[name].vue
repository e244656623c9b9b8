<template>
  <h1>Private team</h1>
</template>

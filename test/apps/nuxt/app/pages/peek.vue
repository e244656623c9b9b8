<script setup lang="ts">
const { data, error } = await useFetch(`/api/${useRoute().query.at}`)
</script>

<template>
  <h1>Got {{ error?.statusCode ?? data?.name }}</h1>
</template>

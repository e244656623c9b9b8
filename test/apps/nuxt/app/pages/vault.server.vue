<template>
  <h1>Private vault</h1>
</template>

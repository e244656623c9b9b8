<template>
  <h1>Private payroll</h1>
</template>

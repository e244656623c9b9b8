<h1>static</h1>

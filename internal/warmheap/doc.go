// Package warmheap makes a short run cheaper on Linux. It is imported for its effect.
//
// On 10 million rows of Parquet, a third of the time would go to faulting memory
// in 4 KB at a time and to collecting a heap that is still tiny. The package
// imports almost nothing, so that it is initialised before the libraries are.
package warmheap
